package interior

import (
	"slices"

	"sdpsolve.dev/sdpsolve/internal/dense"
)

// The Newton equations, with the predictor's steps δX and δS in a corrector, are
//
//	A(ΔX) = rp,   ΔS = rd − A*(Δy),   ΔX = target·Z − X − sym(Z·(ΔS·X + δS·δX)).
//
// A direction starts from Δy = 0 and keeps the last two true while Δy is changed
// to meet the first. Each change is added to ΔX, whose error so stays in
// proportion to the change. A free scalar has no s, and Δx = −θ·Δs.

func (d *double) predict() {
	d.direction(aim{}, false)
	clear(d.s.step[d.nonnegative:d.count])
}

func (d *double) correct(a aim) {
	d.direction(a, true)
	d.refine(a.accuracy)
	clear(d.s.step[d.nonnegative:d.count])
}

func (d *double) direction(a aim, corrector bool) {
	dense.Scale(d.rd, 1-a.spare[dual])
	dense.Scale(d.rp, 1-a.spare[primal])
	dx, ds := d.x.step, d.s.step
	for k, theta := range d.theta {
		step := -theta * d.rd[k]
		if k < d.nonnegative {
			step += a.target*d.z[k] - d.x.value[k]
			if corrector {
				step -= dx[k] * ds[k] * d.z[k]
			}
		}
		dx[k], ds[k] = step, d.rd[k]
	}
	d.eachCone(func(c *cone, e *dense.Engine) {
		t, step := c.of(d.t), c.of(dx)
		c.multiply(e, t, c.of(d.rd), c.of(d.x.value))
		if corrector {
			c.multiply(e, c.of(d.w), c.of(ds), step)
			dense.Axpy(t.Data, 1, c.of(d.w).Data)
		}
		for i := range c.size {
			t.Row(i)[i] -= a.target
		}
		e.Gemm(dense.Plain, step, -1, c.of(d.z), t, 0)
		step.Symmetrize()
		dense.Axpy(step.Data, -1, c.of(d.x.value).Data)
		copy(c.of(ds).Data, c.of(d.rd).Data)
	})
	clear(d.dy)
	e := d.defect()
	d.schur.solve(e)
	d.change(e)
}

// defect returns rp − A(ΔX).
func (d *double) defect() []float64 {
	e := slices.Clone(d.rp)
	d.apply(e, -1, d.x.step)
	return e
}

// respond sets v = A*(p) and w = sym(Z·v·X), so that A(w) = M·p.
func (d *double) respond(p []float64) {
	d.adjointScalars(d.v, p)
	for k, theta := range d.theta {
		d.w[k] = theta * d.v[k]
	}
	d.eachCone(func(c *cone, e *dense.Engine) {
		c.adjoint(d.v, p)
		c.multiply(e, c.of(d.t), c.of(d.v), c.of(d.x.value))
		e.Gemm(dense.Plain, c.of(d.w), 1, c.of(d.z), c.of(d.t), 0)
		c.of(d.w).Symmetrize()
	})
}

// change adds p to Δy.
func (d *double) change(p []float64) {
	d.respond(p)
	dense.Axpy(d.dy, 1, p)
	dense.Axpy(d.x.step, 1, d.w)
	dense.Axpy(d.s.step, -1, d.v)
}

const maxRefinements = 8

// refine shrinks the defect by the generalized conjugate residual method, with
// the factorization of M as preconditioner.
func (d *double) refine(accuracy float64) {
	e := d.defect()
	total := make([]float64, len(e))
	// The images M·p of the directions p are orthonormal.
	var directions, images [][]float64
	size := norm(e)
	first := size
	for len(images) < maxRefinements && size > accuracy && !d.engine.Halted() {
		p, image := slices.Clone(e), make([]float64, len(e))
		d.schur.solve(p)
		d.respond(p)
		d.apply(image, 1, d.w)
		for k, earlier := range images {
			overlap := dense.Dot(image, earlier)
			dense.Axpy(image, -overlap, earlier)
			dense.Axpy(p, -overlap, directions[k])
		}
		length := norm(image)
		if !(length > 1e-8*size) {
			break
		}
		dense.Scale(p, 1/length)
		dense.Scale(image, 1/length)
		step := dense.Dot(image, e)
		dense.Axpy(total, step, p)
		dense.Axpy(e, -step, image)
		directions, images, size = append(directions, p), append(images, image), norm(e)
	}
	if len(images) > 0 {
		d.change(total)
		debugf("      refine %d: %.1e -> %.1e (true %.1e) want %.1e\n", len(images), first, size, norm(d.defect()), accuracy)
	}
}
