package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Estimate is a measured number, with its standard error and a bound on its bias.
type Estimate struct{ Mean, Error, Bias float64 }

// Sure is the part of the number that lies beyond its bias and so many standard errors.
func (e Estimate) Sure(score float64) float64 {
	return math.Copysign(max(math.Abs(e.Mean)-e.Bias-score*e.Error, 0), e.Mean)
}

// Model is what a sample says of the loss: gᵀz + ½zᵀHz around the centre, in Units.
type Model struct {
	Design *Design
	Record *Record
	Unit   float64
	// Seeds is the number on which every axis's slope was measured.
	Seeds float64
	// Sketchy says that some slope or curvature has yet to be measured, and Complete that H's other entries have been too.
	Sketchy, Complete bool
	Noisy             bool // some slope differs between seeds
	Drifting          bool // some slope has a trend through the sample, so the objective changes with time
	Axes              []Axis
	Hessian           []Estimate // by rows
	// Gate is the number of standard errors that makes a curvature or a slope sure.
	Gate float64
	// Step is the z of the minimum, as far as the model can speak for it.
	Step []float64
	// Saddle says that the loss surely curves downward along some direction.
	Saddle bool

	sample *Sample
	levels float64 // the number of level axes
	backed float64 // the share of the measurements that lie behind the centre, and not in the sample
	// move is where a further sample should be centred, and conditional each axis's curvature with the others at their best.
	move, conditional []float64
}

// Axis is what a model says of one.
type Axis struct {
	Slope Estimate
	// Held says that the slope surely presses the minimum to a face, and Curved that the curvature is surely
	// positive, even with the other curved axes at their best. An axis that is neither is level.
	Held, Curved bool
	// Falling says that the loss surely goes on falling past what the model can speak for.
	Falling bool
	// Horizon is the longest move along it that is worth thinking of.
	Horizon float64

	shape            Shape
	slope, curvature noise
	texture          Texture
	quartic          float64 // 4c₄ over its Fourth
	below, above     float64 // where it leaves the space
	limiting         bool    // it moves a whole number that shares a constraint with a real one
}

// Level reports whether the axis shows no minimum.
func (x *Axis) Level() bool { return !x.Held && !x.Curved }

// Kinked reports whether axis j seems to have a kink. A smooth loss nears a parabola once an axis is short enough.
func (m *Model) Kinked(j int) bool {
	s := m.Axes[j].shape
	likeOne := s.misfit(-1) > smoothMisfit && s.misfit(-1) < wallMisfit
	return m.Design.Lines[j].Texture >= Suspected && m.Axes[j].texture != Smooth || likeOne && s.Curvature.Sure(m.Gate) > 0
}

// Correlation returns that of the slopes' errors. With those errors it is Σ.
func (m *Model) Correlation() *mat.SymDense {
	return numeric.Symmetric(len(m.Axes), m.sample.correlation)
}

// Curvature returns H_jj.
func (m *Model) Curvature(j int) *Estimate { return &m.Hessian[j*len(m.Axes)+j] }

// Model fits the sample. Intervals of about score standard errors will be taken from it. A curvature must pass the gate.
func (a *Audit) Model(score, gate float64) *Model {
	s, count := &a.Sample, len(a.Design.Lines)
	m := &Model{
		Design: &a.Design, Record: &a.Record, Unit: s.Unit, Seeds: math.Inf(1), Gate: gate, sample: s, backed: a.Backing / (a.Backing + a.Sampled() + 1),
		Axes: make([]Axis, count), Hessian: make([]Estimate, count*count), Sketchy: a.Design.Cramped || s.Unit == 0,
	}
	for j := range m.Axes {
		m.Seeds = min(m.Seeds, s.Axes[j].Slope.All.Spread.N)
		m.Sketchy = m.Sketchy || s.Axes[j].Slope.Change.N < fewestSound
		m.Drifting = m.Drifting || s.drifts(j)
	}
	if m.Sketchy {
		return m
	}
	m.Complete = true
	m.findNoise(a.setting)
	for j := range m.Axes {
		m.fitAxis(a.setting, j, score)
		for i := range j {
			m.fitEntry(a, i, j)
		}
	}
	if h := a.setting.Hessian; h != nil {
		m.Complete = true
		for k, v := range numeric.Sandwich(a.Design.basis(), h).RawSymmetric().Data {
			if i, j := k/count, k%count; i <= j {
				m.Hessian[k], m.Hessian[j*count+i] = Estimate{Mean: v / s.Unit}, Estimate{Mean: v / s.Unit}
			}
		}
	}
	if m.Sketchy = !m.finite(); !m.Sketchy {
		m.resolve()
	}
	m.Complete = m.Complete && !m.Sketchy
	return m
}

// fewestSound is the number of full frames that give a first idea of an axis's errors.
const fewestSound = 3

func (d *Design) basis() *mat.Dense {
	basis := mat.NewDense(len(d.Lines), len(d.Centre), nil)
	for j, l := range d.Lines {
		basis.SetRow(j, l.Axis)
	}
	return basis
}

func (m *Model) finite() bool {
	broken := func(e Estimate) bool { return !numeric.Finite(math.Abs(e.Mean) + e.Error + e.Bias) }
	return !slices.ContainsFunc(m.Hessian, broken) && !slices.ContainsFunc(m.Axes, func(x Axis) bool { return broken(x.Slope) })
}

// rounding bounds what the answers' last digits can do to a slope or a curvature.
func (s *Sample) rounding() float64 {
	const share = 1e-14 // derived: some tens of roundings
	return share * (s.Level + 1)
}

func (s *Sample) drifts(j int) bool {
	const score, enough = 5, 12 // tuned: chance reaches it in a few looks of a million
	slope := &s.Axes[j].Slope.All
	return slope.Spread.N >= enough && slope.trendScore() > numeric.Student(score, slope.Spread.N-2) && math.Sqrt(slope.Spread.variance()) > s.rounding()
}
