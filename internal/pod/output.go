package pod

import (
	"fmt"
	"os"
	"path/filepath"

	"sdpsolve.dev/sdpsolve/internal/resultdir"
	"sdpsolve.dev/sdpsolve/internal/storage"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// output is a solve's folder. It holds run-N for each run, and a folder of
// checkpoints for each problem, which the runs of that problem share.
type output struct {
	folder storage.Location
	mount  string
}

func (o output) run(n int32) storage.Location { return o.folder.Join(fmt.Sprint("run-", n)) }

// prepare makes the folders of a run, so that a volume that cannot be written is found before the solve.
func (o output) prepare(run int32, digest string) (results, checkpoints string, err error) {
	if results, err = storage.MakeDir(o.run(run), o.mount); err != nil {
		return "", "", err
	}
	if err := resultdir.Prepare(results); err != nil {
		return "", "", err
	}
	checkpoints, err = storage.MakeDir(o.folder.Join("checkpoints", fmt.Sprintf("%.16s", digest)), o.mount)
	return results, checkpoints, err
}

// lastPoint returns the newest solution of the same problem, up to a run, or nil.
func (o output) lastPoint(run int32, problem *sdp.Problem, warn func(string)) *sdp.Solution {
	for ; run > 0; run-- {
		dir := filepath.Join(o.mount, filepath.FromSlash(o.run(run).Path))
		if _, err := os.Stat(filepath.Join(dir, resultdir.ResultFile)); err != nil {
			continue
		}
		result, err := resultdir.Read(dir)
		if err != nil {
			warn(fmt.Sprintf("not starting from %s: %v", o.run(run), err))
			continue
		}
		if result.ProblemSHA256 == problem.SHA256 {
			resultdir.Adopt(result.Solution, problem)
			return result.Solution
		}
	}
	return nil
}
