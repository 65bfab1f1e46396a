package sastop

import "time"

// A measurement straggles once it has taken this many times the mean of those that have landed, and at least so long.
// Tuned: where times are lognormal with σ = 0.5, one in 140 does.
const stragglerRatio, leastStraggler = 3, time.Second

// stragglers watches the measurements that were begun before a batch's time was up. Only those
// keep it going, so that it ends however many of the later ones straggle too.
type stragglers struct {
	flying map[int64]time.Time
	total  time.Duration
	count  int
}

func (s *stragglers) began(id int64) {
	if s.flying == nil {
		s.flying = map[int64]time.Time{}
	}
	s.flying[id] = time.Now()
}

func (s *stragglers) landed(id int64, took time.Duration) {
	delete(s.flying, id)
	s.total, s.count = s.total+took, s.count+1
}

func (s *stragglers) straggles() bool {
	if s.count == 0 {
		return false
	}
	before := time.Now().Add(-max(stragglerRatio*s.total/time.Duration(s.count), leastStraggler))
	for _, began := range s.flying {
		if began.Before(before) {
			return true
		}
	}
	return false
}
