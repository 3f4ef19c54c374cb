package core

import "github.com/sagarun/sagarun/internal/model"

// HasUndo reports whether a rollback does anything about a step that took effect.
func HasUndo(step *model.Step) bool { return hasUndo(step) }

// SticksOnSilence reports whether a command before the pivot that is never
// answered makes the saga stuck instead of rolling it back.
func SticksOnSilence(step *model.Step) bool { return undoDanger(step) != "" }
