package simulate

import "time"

// fault is one kind of thing that can go wrong.
type fault string

const (
	lost           fault = "message lost"
	doubled        fault = "message doubled"
	delayed        fault = "message delayed"
	refused        fault = "participant refuses"
	busy           fault = "participant asks for another try"
	unpublished    fault = "publish fails"
	unconfirmed    fault = "confirmation lost"
	offline        fault = "broker away"
	commitFails    fault = "commit fails"
	commitRaces    fault = "commit loses a race"
	commitInDoubt  fault = "commit in doubt"
	crashes        fault = "crash"
	filesMissing   fault = "restart without the spec files"
	clockAhead     fault = "clock jumps ahead"
	clockBack      fault = "clock jumps back"
	aborted        fault = "operator aborts"
	earlyOperation fault = "operator acts early"
)

// faults gives the highest chance that each has at an opportunity.
var faults = []struct {
	fault
	most float64
}{
	{lost, 0.25}, {doubled, 0.3}, {delayed, 0.25}, {refused, 0.25}, {busy, 0.3},
	{unpublished, 0.2}, {unconfirmed, 0.2}, {offline, 0.3},
	{commitFails, 0.1}, {commitRaces, 0.1}, {commitInDoubt, 0.1}, {crashes, 0.05}, {filesMissing, 0.03},
	{clockAhead, 0.02}, {clockBack, 0.01}, {aborted, 0.02}, {earlyOperation, 0.02},
}

// chooseRates leaves some faults out of each run, so that they do not always
// hide what the others can do.
func chooseRates(d dice) map[fault]float64 {
	rates := map[fault]float64{}
	for _, f := range faults {
		if d.chance(0.6) {
			rates[f.fault] = f.most * d.Float64()
		}
	}
	return rates
}

func (w *world) strikes(f fault) bool {
	if w.tick >= w.calmAt || !w.chance(w.rates[f]) {
		return false
	}
	w.Seen[string(f)]++
	w.log("FAULT %s", f)
	return true
}

// disturb does what can happen between any two moves.
func (w *world) disturb() {
	if w.strikes(crashes) {
		pick(w.dice, w.nodes...).crash()
	}
	if w.strikes(clockAhead) {
		w.now = w.now.Add(pick(w.dice, time.Second, 4*time.Second, 10*time.Second, time.Minute, 3*time.Hour))
	}
	if w.strikes(clockBack) {
		w.now = w.now.Add(-pick(w.dice, time.Second, 10*time.Second, time.Hour))
	}
	if w.strikes(aborted) {
		w.abortOne()
	}
	if w.strikes(earlyOperation) {
		w.operate()
	}
	if len(w.clients.later) > 0 && w.chance(0.05) {
		w.nextStart()
	}
}
