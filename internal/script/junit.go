package script

import (
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
)

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
}

func (c *junitCounts) add(r Result) {
	c.Tests++
	if !r.Passed {
		c.Failures++
	}
}

type junitReport struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	File string `xml:"file,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int           `xml:"line,attr"`
	Failure *junitFailure `xml:"failure"`
	Notes   string        `xml:"system-out,omitempty"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit writes results as the XML that CI servers read, a test suite for each
// file. An error in a file counts as a failed test, so that it is not overlooked.
func JUnit(w io.Writer, results []Result, errs []source.Finding) error {
	results = slices.Clip(results)
	for _, f := range errs {
		results = append(results, Result{Saga: f.File, Name: f.Rule, Pos: f.Pos, Failure: &Failure{f.Pos, "a valid file", f.Message}})
	}
	var report junitReport
	var suite *junitSuite
	for _, r := range results {
		if suite == nil || suite.File != r.File {
			suite = &junitSuite{Name: r.Saga, File: r.File}
			report.Suites = append(report.Suites, suite)
		}
		c := junitCase{Name: r.Name, Class: r.Saga, File: r.File, Line: r.Line, Notes: strings.Join(r.Notes, "\n")}
		if f := r.Failure; f != nil {
			c.Failure = &junitFailure{
				Message: "expected " + f.Expected,
				Text:    fmt.Sprintf("%s:%d:%d\nexpected: %s\nactual:   %s", f.File, f.Line, f.Column, f.Expected, f.Actual),
			}
		}
		suite.Cases = append(suite.Cases, c)
		suite.add(r)
		report.add(r)
	}
	encoded, err := xml.MarshalIndent(report, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, encoded)
	}
	return err
}
