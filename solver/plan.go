package solver

import (
	"sdpsolve.dev/sdpsolve/internal/cardal"
	"sdpsolve.dev/sdpsolve/internal/certify"
	"sdpsolve.dev/sdpsolve/internal/mesh"
	"sdpsolve.dev/sdpsolve/internal/method"
	"sdpsolve.dev/sdpsolve/internal/model"
	"sdpsolve.dev/sdpsolve/internal/sphere"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// maxMeshColours bounds the collectives of one sweep. A graph that needs more
// colours is dense, and does better on a mesh with the Lagrangian's four a step.
const maxMeshColours = 64

// newPlan chooses how to solve a canonical problem.
func newPlan(problem *sdp.Problem, shape mesh.Shape, o Options) (method.Plan, error) {
	if o.Smoothing > 0 {
		var err error
		if problem, err = model.Smoothed(problem, o.Smoothing, o.Seed); err != nil {
			return nil, invalid("smoothing: %w", err)
		}
	}
	settings := o.settings()
	if plan := spherePlan(problem, shape, settings); plan != nil {
		return plan, nil
	}
	return cardal.NewPlan(problem, shape, settings), nil
}

func spherePlan(problem *sdp.Problem, shape mesh.Shape, settings method.Settings) *sphere.Plan {
	if settings.Paper {
		return nil
	}
	plan := sphere.NewPlan(problem, settings)
	if plan != nil && shape.Size() > 1 && plan.Colours() > maxMeshColours {
		return nil
	}
	return plan
}

func (o Options) settings() method.Settings {
	return method.Settings{
		Tolerances: certify.Tolerances(o.Tolerances), MaxIterations: o.MaxIterations,
		InitialRank: o.InitialRank, MaxRank: o.MaxRank, Seed: o.Seed, Paper: o.Schedule == Paper,
	}
}
