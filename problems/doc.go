// Package problems holds the built-in objectives: an airline network, and the
// set on which the stopping rules are calibrated. Each runs from its name
// alone, as in {"problem": "paper"}, and is safe for concurrent use.
//
//	name            p   measurement                                  noise
//	airline         84  weighted delay under gate holds              simulated
//	paper           2   gradient of Moré's function 25               10
//	paper-loss      2   that function itself                         1
//	quadratic       10  ½θᵀAθ, rotated, eigenvalues 1 to 10          1
//	valley          3   the same with eigenvalues 0, 1 and 2         1
//	exponential     2   Σ(exp(t) − t)                                0.1
//	newsvendor      1   a day's profit, maximised                    simulated
//	mm1             1   mean sojourn in an M/M/1 queue + 0.1μ²       simulated
//	bounded         2   (t₁ + 1)² + (t₂ − 1)² + t₁t₂ with t₁ ≥ 0     1
//	heavy-tails     2   t₁² + 3t₂², Student's t noise with 3 d.f.    1
//	double-well     1   (t² − 1)², started on its hump               0.1
//	skewed-quartic  10  Spall's skewed quartic                       0.01
//
// Where the noise is a number, the option noise changes it. Such noise is drawn
// anew at every point, so common random numbers do not cancel it. The first
// function is the one in Hutchison and Spall, "Stopping Small-Sample Stochastic
// Approximation"; newsvendor and mm1 follow CNTNEWS-1 and MM1-1 of SimOpt.
//
// # The airline
//
// Each flight is held at its gate for 0 to 60 minutes, pushes back, waits for
// the departure runway, flies, and waits in the air for the arrival runway.
// Runways serve first come, first served. The loss is gate + 2.34 × ground +
// 3.15 × air delay, in minutes. That is the setting of Hutchison and Spall, but
// the simulation is not SIMMOD and its savings cannot be compared with theirs.
// Its options are:
//
//	schedule              a list of up to 10,000 flights, each with flight,
//	                      origin, destination, departure ("08:15" or minutes)
//	                      and flying_time (minutes or "1:35"), on one clock
//	flights               the length of a generated schedule instead; 84
//	departure_separation  minutes between take-offs at an airport; 1
//	arrival_separation    minutes between landings at an airport; 4
//	pushback              mean of the exponential push-back time, minutes; 2
//	flying_noise          standard deviation of a flying time, as a share; 0.03
package problems
