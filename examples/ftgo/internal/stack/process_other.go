//go:build !linux

package stack

import "os/exec"

// dieWithParent has no counterpart here.
func dieWithParent(*exec.Cmd) {}
