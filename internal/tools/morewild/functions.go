package morewild

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A function writes the residuals at x into r, which arrives as zeros. The first 18 here are from
// Moré, Garbow and Hillstrom (ACM TOMS 7, 1981), and the last four from CUTEr. Formulas count from 1.
type function func(r, x []float64)

func square(v float64) float64 { return v * v }

// linearFullRank is rᵢ = xᵢ − (2/m) Σxⱼ − 1, without the first term for i > n.
func linearFullRank(r, x []float64) {
	copy(r, x)
	floats.AddConst(-2*floats.Sum(x)/float64(len(r))-1, r)
}

// linearRankOne is rᵢ = i Σ j xⱼ − 1.
func linearRankOne(r, x []float64) {
	var sum float64
	for j, v := range x {
		sum += float64(j+1) * v
	}
	for i := range r {
		r[i] = float64(i+1)*sum - 1
	}
}

// linearWithZeros is rᵢ = (i − 1) Σ j xⱼ − 1 over 1 < j < n, and r_m = −1.
func linearWithZeros(r, x []float64) {
	var sum float64
	for j := 1; j < len(x)-1; j++ {
		sum += float64(j+1) * x[j]
	}
	for i := range r {
		r[i] = float64(i)*sum - 1
	}
	r[len(r)-1] = -1
}

func rosenbrock(r, x []float64) {
	r[0] = 10 * (x[1] - x[0]*x[0])
	r[1] = 1 - x[0]
}

// helicalValley winds about the third axis. Its angle θ is in turns, from −1/4 to 3/4.
func helicalValley(r, x []float64) {
	var theta float64
	if x[0] != 0 || x[1] != 0 {
		theta = math.Atan(x[1]/x[0]) / (2 * math.Pi)
	}
	if math.Signbit(x[0]) {
		theta += 0.5
	}
	r[0] = 10 * (x[2] - 10*theta)
	r[1] = 10 * (math.Hypot(x[0], x[1]) - 1)
	r[2] = x[2]
}

func powellSingular(r, x []float64) {
	r[0] = x[0] + 10*x[1]
	r[1] = math.Sqrt(5) * (x[2] - x[3])
	r[2] = square(x[1] - 2*x[2])
	r[3] = math.Sqrt(10) * square(x[0]-x[3])
}

func freudensteinRoth(r, x []float64) {
	r[0] = -13 + x[0] + ((5-x[1])*x[1]-2)*x[1]
	r[1] = -29 + x[0] + ((1+x[1])*x[1]-14)*x[1]
}

func bard(r, x []float64) {
	for i, y := range bardData {
		u := float64(i + 1)
		v := 16 - u
		r[i] = y - (x[0] + u/(v*x[1]+min(u, v)*x[2]))
	}
}

func kowalikOsborne(r, x []float64) {
	for i, u := range kowalikInputs {
		r[i] = kowalikData[i] - x[0]*u*(u+x[1])/(u*(u+x[2])+x[3])
	}
}

func meyer(r, x []float64) {
	for i, y := range meyerData {
		temperature := 50 + 5*float64(i)
		r[i] = x[0]*math.Exp(x[1]/(temperature+x[2])) - y
	}
}

// watson fits the polynomial y(t) = Σ xⱼ tʲ⁻¹ to y′ = y² + 1 with y(0) = 0.
func watson(r, x []float64) {
	const points = 29
	for i := range points {
		t, power := float64(i+1)/points, 1.0
		y, derivative := x[0], 0.0
		for j := 1; j < len(x); j++ {
			derivative += float64(j) * x[j] * power
			power *= t
			y += x[j] * power
		}
		r[i] = derivative - y*y - 1
	}
	r[points] = x[0]
	r[points+1] = x[1] - x[0]*x[0] - 1
}

func box(r, x []float64) {
	for i := range r {
		t := 0.1 * float64(i+1)
		r[i] = math.Exp(-t*x[0]) - math.Exp(-t*x[1]) + (math.Exp(-10*t)-math.Exp(-t))*x[2]
	}
}

func jennrichSampson(r, x []float64) {
	for i := range r {
		k := float64(i + 1)
		r[i] = 2*(1+k) - (math.Exp(k*x[0]) + math.Exp(k*x[1]))
	}
}

func brownDennis(r, x []float64) {
	for i := range r {
		t := 0.2 * float64(i+1)
		sin, cos := math.Sincos(t)
		r[i] = square(x[0]+t*x[1]-math.Exp(t)) + square(x[2]+sin*x[3]-cos)
	}
}

// chebyquad is the error of the equal-weight quadrature with nodes x, on each Chebyshev polynomial
// shifted to [0, 1]. The integral of Tᵢ is −1/(i² − 1) for even i, and otherwise 0.
func chebyquad(r, x []float64) {
	for _, node := range x {
		u := 2*node - 1
		previous, current := 1.0, u
		for i := range r {
			r[i] += current
			previous, current = current, 2*u*current-previous
		}
	}
	for i := range r {
		r[i] /= float64(len(x))
		if degree := i + 1; degree%2 == 0 {
			r[i] += 1 / float64(degree*degree-1)
		}
	}
}

func chebyquadStart(n int) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = float64(j+1) / float64(n+1)
	}
	return x
}

// brownAlmostLinear is rᵢ = xᵢ + Σxⱼ − (n + 1), and r_n = Πxⱼ − 1.
func brownAlmostLinear(r, x []float64) {
	copy(r, x)
	floats.AddConst(floats.Sum(x)-float64(len(x)+1), r)
	r[len(r)-1] = floats.Prod(x) - 1
}

// osborne1 fits a constant and two decays.
func osborne1(r, x []float64) {
	for i, y := range osborne1Data {
		t := 10 * float64(i)
		r[i] = y - (x[0] + x[1]*math.Exp(-x[3]*t) + x[2]*math.Exp(-x[4]*t))
	}
}

// osborne2 fits a decay and three Gaussian peaks.
func osborne2(r, x []float64) {
	heights, sharpness, centres := x[1:4], x[5:8], x[8:11]
	for i, y := range osborne2Data {
		t := float64(i) / 10
		r[i] = y - x[0]*math.Exp(-x[4]*t)
		for k, height := range heights {
			r[i] -= height * math.Exp(-sharpness[k]*square(t-centres[k]))
		}
	}
}

func bdqrtic(r, x []float64) {
	half, last := len(r)/2, x[len(x)-1]
	for i := range half {
		r[i] = 3 - 4*x[i]
		r[half+i] = square(x[i]) + 2*square(x[i+1]) + 3*square(x[i+2]) + 4*square(x[i+3]) + 5*square(last)
	}
}

func cube(r, x []float64) {
	r[0] = x[0] - 1
	for i := 1; i < len(x); i++ {
		r[i] = 10 * (x[i] - x[i-1]*x[i-1]*x[i-1])
	}
}

// mancino is rᵢ = 1400xᵢ + (i − 50)³ + Σⱼ v (sin⁵ ln v + cos⁵ ln v), with v² = xᵢ² + i/j.
func mancino(r, x []float64) {
	for i := range r {
		k := float64(i + 1)
		r[i] = 1400*x[i] + (k-50)*square(k-50)
		for j := range x {
			v := math.Sqrt(x[i]*x[i] + k/float64(j+1))
			sin, cos := math.Sincos(math.Log(v))
			r[i] += v * (sin*square(square(sin)) + cos*square(square(cos)))
		}
	}
}

// mancinoStart is a multiple of the residuals at 0.
func mancinoStart(n int) []float64 {
	const factor = -8.710996e-4
	x := make([]float64, n)
	mancino(x, make([]float64, n))
	floats.Scale(factor, x)
	return x
}

// heart places two dipoles in a plane. In complex numbers, with moments a, b at the
// places t, u, the residuals are the parts of a tᵏ + b uᵏ − σₖ for k from 0 to 3.
func heart(r, x []float64) {
	moments := [2]complex128{complex(x[0], x[2]), complex(x[1], x[3])}
	places := [2]complex128{complex(x[4], x[6]), complex(x[5], x[7])}
	for k, sigma := range heartData {
		miss := -sigma
		for d := range moments {
			miss += moments[d]
			moments[d] *= places[d]
		}
		r[2*k], r[2*k+1] = real(miss), imag(miss)
	}
}
