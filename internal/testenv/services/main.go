// Services is the part of scripts/test that knows what the tests need.
//
//	services packages      prints the Debian packages that are missing
//	services run COMMAND   runs a command with one RabbitMQ and one PostgreSQL
//	                       for all of its tests, and says what went untested
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/sagarun/sagarun/internal/testenv"
)

func main() {
	var err error
	switch args := os.Args[1:]; {
	case len(args) == 1 && args[0] == "packages":
		for _, lack := range testenv.Lacks() {
			fmt.Print(lack.Package, " ")
		}
	case len(args) > 1 && args[0] == "run":
		err = run(args[1], args[2:])
	default:
		err = errors.New("usage: services packages | services run COMMAND")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "FAILED:", err)
		os.Exit(1)
	}
}

func run(program string, args []string) error {
	env, absent, err := testenv.Share()
	if err != nil {
		return err
	}
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), env...), os.Stdout, os.Stderr
	if err = cmd.Run(); err != nil {
		err = fmt.Errorf("the tests did not pass: %w", err)
	}

	for _, server := range absent {
		fmt.Printf("NOT TESTED: anything that needs %s, which is neither running nor installed\n", server)
	}
	lacks := testenv.Lacks()
	for _, lack := range lacks {
		fmt.Printf("NOT TESTED: %s (install %s)\n", lack.Untested, lack.Package)
	}
	if err == nil && len(lacks) > 0 && testenv.InCI() {
		return errors.New("CI must test everything")
	}
	return err
}
