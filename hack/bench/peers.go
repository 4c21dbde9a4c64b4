//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
)

// peer is another solver, and how to read what it prints.
type peer struct {
	name, program string
	arguments     func(file string, threads int) []string
	files         map[string]string
	// The last match of objective, times sign, is the objective in the file's sense.
	objective *regexp.Regexp
	sign      float64
	// success matches its own claim to have solved the problem, and the other
	// two its claims of infeasibility, in our naming of the two sides.
	success, primalInfeasible, dualInfeasible *regexp.Regexp
}

// sdpaParameters are SDPA's defaults, except that it prints no solution, as no other solver is asked to.
const sdpaParameters = `100 maxIteration
1.0E-7 epsilonStar
1.0E2 lambdaStar
2.0 omegaStar
-1.0E5 lowerBound
1.0E5 upperBound
0.1 betaStar
0.2 betaBar
0.9 gammaStar
1.0E-7 epsilonDash
NOPRINT xPrint
NOPRINT XPrint
NOPRINT YPrint
%+10.16e infPrint
`

var peers = []peer{
	{
		name: "LoRADS", program: "lorads", sign: -1,
		objective: regexp.MustCompile(`1\.Primal Objective:\s*:\s*(\S+)`),
		success:   regexp.MustCompile("End Program due to reaching `(Official|final) terminate criteria"),
	},
	{
		name: "SDPLR", program: "sdplr", sign: -1,
		objective: regexp.MustCompile(`(?m)^\s*\d+\s+\d+\s+(\S+)\s+\S+\s+\d+\s*\n=+$`),
		success:   regexp.MustCompile(`DIMACS error measures`),
	},
	{
		name: "CSDP", program: "csdp", sign: 1,
		objective:        regexp.MustCompile(`Primal objective value:\s*(\S+)`),
		success:          regexp.MustCompile(`Success: SDP solved`),
		primalInfeasible: regexp.MustCompile(`SDP is primal infeasible`),
		dualInfeasible:   regexp.MustCompile(`SDP is dual infeasible`),
	},
	{
		name: "DSDP", program: "dsdp5", sign: -1,
		objective:        regexp.MustCompile(`DSDP Solution:\s*(\S+)`),
		success:          regexp.MustCompile(`DSDP Converged`),
		primalInfeasible: regexp.MustCompile(`Dual Unbounded, Primal Infeasible`),
		dualInfeasible:   regexp.MustCompile(`Primal Unbounded, Dual Infeasible`),
	},
	{
		name: "SDPA", program: "sdpa", sign: 1,
		arguments: func(file string, threads int) []string {
			return []string{"-ds", file, "-o", os.DevNull, "-p", "param.sdpa", "-numThreads", strconv.Itoa(threads)}
		},
		files:            map[string]string{"param.sdpa": sdpaParameters},
		objective:        regexp.MustCompile(`objValPrimal\s*=\s*(\S+)`),
		success:          regexp.MustCompile(`phase\.value\s*=\s*pd(OPT|FEAS)`),
		primalInfeasible: regexp.MustCompile(`phase\.value\s*=\s*(pUNBD|pFEAS_dINF)`),
		dualInfeasible:   regexp.MustCompile(`phase\.value\s*=\s*(dUNBD|pINF_dFEAS)`),
	},
}

// installed returns the peers on the PATH whose program matches one of the globs.
func installed(globs []string) (found []peer) {
	for _, p := range peers {
		if !matches(globs, p.program) {
			continue
		}
		if _, err := exec.LookPath(p.program); err != nil {
			fmt.Fprintf(os.Stderr, "%s is left out: %v\n", p.name, err)
			continue
		}
		found = append(found, p)
	}
	return found
}

func (b *bench) peerCommand(p peer, file string) command {
	arguments := []string{file}
	if p.arguments != nil {
		arguments = p.arguments(file, b.threads())
	}
	return command{
		argv: append([]string{p.program}, arguments...), threads: b.threads(), apart: true, files: p.files,
		addressSpace: uint64(b.memoryGiB * (1 << 30) / float64(b.jobs)),
	}
}

// read interprets a run. Where the optimum is known, an objective near it
// counts whatever the peer says of it; elsewhere the peer's word is taken.
func (p peer) read(u usage, on problem) attempt {
	a := attempt{Status: "failed", Seconds: u.seconds, Peak: u.peak}
	says := func(claim *regexp.Regexp) bool { return claim != nil && claim.MatchString(u.stdout) }
	found := false
	if all := p.objective.FindAllStringSubmatch(u.stdout, -1); len(all) > 0 {
		v, err := strconv.ParseFloat(all[len(all)-1][1], 64)
		a.Objective, found = p.sign*v, err == nil
	}
	switch {
	case u.cutOff:
		a.Status = "cut off"
	case found && on.Optimum != nil && on.miss(a.Objective) <= accuracy:
		a.Status = optimal
	case says(p.primalInfeasible):
		a.Status = primalInfeasible
	case says(p.dualInfeasible):
		a.Status = dualInfeasible
	case found && on.Optimum == nil && says(p.success):
		a.Status = optimal
	case found:
		a.Status = "inexact"
	default:
		a.Note = u.failure()
	}
	return a
}

// settledBy fills in an unknown optimum with one that sdpsolve has certified.
func (p problem) settledBy(ours attempt) problem {
	if p.Optimum == nil && ours.Status == optimal && p.answeredBy(ours) {
		p.Optimum = &ours.Objective
	}
	return p
}
