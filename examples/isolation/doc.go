// Package isolation shows what goes wrong when sagas see each other's
// unfinished work, and six ways to prevent it.
//
// The sagas directory has a folder for each countermeasure, with the saga that
// goes wrong and the one that does not. This package is their two participants.
// Its tests run each pair on the engine, letting commands through one at a time
// so that the unlucky order happens on every run. They need no broker.
//
// Read docs/isolation.md alongside.
package isolation
