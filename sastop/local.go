package sastop

const maxBlocks, probeRoundNumbers = 12, 2048

type local struct {
	NextLook int64
	Probes   struct{ Owed int }
}
type probeRound struct{ *Run }

func (probeRound) shape() (int, int)              { return 0, 0 }
func (probeRound) point(int, []float64) int64     { return 0 }
func (probeRound) keep(int, []float64, []float64) {}
func (probeRound) absorb([]float64) error         { return nil }
func (r *Run) newLocal() *local                   { return &local{NextLook: 1 << 62} }
func (r *Run) observe([]float64, float64)         {}
func (r *Run) closeWindowBlock()                  {}
func (r *Run) restartWindow()                     {}
func (r *Run) judgeDistance() (verdict, func())   { return noClaim(tooEarly), func() {} }
func (r *Run) judgeDispersion() (verdict, func()) { return noClaim(tooEarly), func() {} }
