//go:build linux

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// recordFile stands beside each result that a sweep keeps.
	recordFile  = "sweep.json"
	judgeCutOff = 10 * time.Minute
	judgeUsage  = "`command` that is given PROBLEM DIR [--optimum=VALUE], and prints solved, unsolved or false, a colon, and why"
)

var sweepColumns = []string{"problem", "verdict", "status", "method", "s", "MiB", "steps", "rank", "error", "judge", "note"}

// record is one problem's part in a sweep.
type record struct {
	Problem problem
	Attempt attempt
	Overran bool

	dir, judged, why string
}

func sweep(flags *flag.FlagSet) runFunc {
	limit := flags.Duration("limit", time.Minute, "time limit of each solve")
	jobs := flags.Int("jobs", 1, "solves at a time, which share the processors")
	extra := flags.String("flags", "", "further flags of sdpsolve solve")
	keep := flags.String("out", "", "keep the results in this `folder`, for bench judge")
	judgeWith := flags.String("judge", "", judgeUsage)
	return func(ctx context.Context, b *bench, args []string) error {
		if len(args) == 0 {
			return errors.New("name some problems: files, folders, or globs such as 'sdplib/theta*'")
		}
		problems, err := b.problems(args)
		if err != nil {
			return err
		}
		b.jobs = max(*jobs, 1)
		return b.report(ctx, len(problems), *judgeWith, func(i int) (*record, error) {
			p := problems[i]
			r := &record{Problem: p, dir: filepath.Join(cmp.Or(*keep, b.scratch), p.folder()+"-"+p.name())}
			// An earlier sweep's result must not be taken for this one's.
			for _, name := range []string{recordFile, "result.json"} {
				_ = os.Remove(filepath.Join(r.dir, name))
			}
			options := append([]string{"--time-limit", limit.String(), "--out", r.dir}, strings.Fields(*extra)...)
			if r.Attempt = b.solve(ctx, *limit+grace(*limit), p.Path, options...); ctx.Err() != nil {
				return nil, ctx.Err()
			}
			r.Overran = r.Attempt.Seconds > 1.05*limit.Seconds()+0.5
			return r, r.save()
		})
	}
}

func judge(flags *flag.FlagSet) runFunc {
	jobs := flags.Int("jobs", 1, "judges at a time")
	kept := flags.String("out", "", "the `folder` that the sweep was given")
	judgeWith := flags.String("judge", "", judgeUsage)
	return func(ctx context.Context, b *bench, _ []string) error {
		paths, _ := filepath.Glob(filepath.Join(*kept, "*", recordFile))
		if len(paths) == 0 {
			return fmt.Errorf("-out %q holds no results of a sweep", *kept)
		}
		b.jobs = max(*jobs, 1)
		return b.report(ctx, len(paths), *judgeWith, func(i int) (*record, error) {
			text, err := os.ReadFile(paths[i])
			if err != nil {
				return nil, err
			}
			r := &record{dir: filepath.Dir(paths[i])}
			return r, json.Unmarshal(text, r)
		})
	}
}

func (r *record) save() error {
	text, err := json.Marshal(r)
	return errors.Join(err, os.MkdirAll(r.dir, 0o750), os.WriteFile(filepath.Join(r.dir, recordFile), text, 0o600))
}

// report obtains n records, has them judged, and writes them up. It fails if an answer is false.
func (b *bench) report(ctx context.Context, n int, judgeWith string, obtain func(i int) (*record, error)) error {
	t := streamed(sweepColumns...)
	records, errs := make([]*record, n), make([]error, n)
	inParallel(ctx, b.jobs, n, func(i int) {
		if records[i], errs[i] = obtain(i); records[i] != nil {
			b.judge(ctx, records[i], strings.Fields(judgeWith))
			show(records[i].cells())
		}
	})
	names := map[string][]string{}
	for _, r := range slices.DeleteFunc(records, func(r *record) bool { return r == nil }) {
		t.rows = append(t.rows, r.cells())
		names[r.verdict()] = append(names[r.verdict()], r.Problem.name())
		if r.Overran {
			names["overran"] = append(names["overran"], r.Problem.name())
		}
	}
	t.write(b.out)
	fmt.Fprintf(b.out, "\nSolved %d of %d.\n\n", len(names["solved"]), len(t.rows))
	for _, kind := range []string{"false", crashed, "overran", "unjudged", "unsolved"} {
		fmt.Fprintf(b.out, "- %s (%d): %s\n", kind, len(names[kind]), cmp.Or(strings.Join(names[kind], ", "), "none"))
	}
	if len(names["false"]) > 0 {
		return errors.Join(errors.New("some answers are false"), errors.Join(errs...))
	}
	return errors.Join(errs...)
}

func (b *bench) judge(ctx context.Context, r *record, argv []string) {
	if _, err := os.Stat(filepath.Join(r.dir, "result.json")); err != nil || len(argv) == 0 {
		return
	}
	argv = append(argv, r.Problem.Path, r.dir)
	if r.Problem.Optimum != nil {
		argv = append(argv, fmt.Sprint("--optimum=", *r.Problem.Optimum))
	}
	u := b.time(ctx, command{argv: argv, threads: b.threads()}, judgeCutOff)
	switch verdict, why, _ := strings.Cut(strings.TrimSpace(u.stdout), ": "); verdict {
	case "solved":
		r.judged = verdict
	case "unsolved", "false":
		r.judged, r.why = verdict, why
	default:
		r.judged, r.why = "failed", u.failure()
	}
}

// verdict takes infeasibility on its status, since a judge need not check rays.
func (r *record) verdict() string {
	switch a := r.Attempt; {
	case r.judged == "false" || final(a.Status) && !r.Problem.answeredBy(a):
		return "false"
	case a.Status == crashed:
		return crashed
	case !final(a.Status) || a.Status == optimal && r.judged == "unsolved":
		return "unsolved"
	case r.judged == "failed":
		return "unjudged"
	}
	return "solved"
}

func (r *record) cells() []string {
	a, miss, note := r.Attempt, "", cmp.Or(r.Attempt.Note, r.why)
	if r.Problem.Optimum != nil && a.Method != "" {
		miss = fmt.Sprintf("%.1e", r.Problem.miss(a.Objective))
	}
	if r.Overran {
		note = strings.TrimSpace("overran " + note)
	}
	return []string{
		r.Problem.name(), r.verdict(), a.Status, a.Method, figure(a.Seconds), mebibytes(a.Peak),
		strconv.Itoa(a.Iterations), strconv.Itoa(a.Rank), miss, r.judged, note,
	}
}
