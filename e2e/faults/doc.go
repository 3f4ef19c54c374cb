// Package faults breaks what a running sagarun depends on, and sagarun itself,
// and then audits the participants' own databases: no saga may be lost, doubled
// or left unfinished. The tests need Linux.
//
// By default each run has a few hundred sagas. scripts/faults gives it 10,000.
package faults
