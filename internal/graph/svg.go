package graph

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html"
	"math"
	"regexp"
	"strings"

	"github.com/sagarun/sagarun/internal/model"
)

//go:embed style.css
var themed string

// style repeats each themed colour as a plain light one, for viewers that are
// not browsers.
var style = regexp.MustCompile(`([a-z]+):light-dark\((#\w+),#\w+\)`).
	ReplaceAllString(strings.NewReplacer("\r", "", "\n", "").Replace(themed), "$1:$2;$0")

// StyleHash is the source by which a Content-Security-Policy allows the one
// style sheet that every SVG holds.
func StyleHash() string {
	sum := sha256.Sum256([]byte(style))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// SVG draws a definition, coloured by the progress of a run unless that is nil.
// The picture is light or dark as the page or the viewer is.
func SVG(def *model.Definition, run *Run) string {
	c := &canvas{paint: newPainter(def, run)}
	var size point
	if def.Choreography != nil {
		size = drawLayers(c, choreographyChart(def))
	} else {
		size = drawLanes(c, def)
	}
	class := "sg"
	if run != nil {
		class += " run"
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" class=%q width="%[2]g" height="%[3]g" viewBox="0 0 %[2]g %[3]g" role="img" aria-label="%[4]s">
<style>%[5]s</style>
<rect class="paper" width="100%%" height="100%%" rx="8"/>
%[6]s%[7]s%[8]s%[9]s</svg>
`, class, math.Ceil(size.x), math.Ceil(size.y), html.EscapeString("Diagram of "+oneLine(def.Name)), style,
		&c.frames, &c.edges, &c.takenEdges, &c.nodes)
}

type point struct{ x, y float64 }

func (p point) String() string { return fmt.Sprintf("%g %g", tenths(p.x), tenths(p.y)) }

func tenths(v float64) float64 { return math.Round(v*10) / 10 }

// towards returns the point at a distance from p on the way to q.
func (p point) towards(q point, distance float64) point {
	share := distance / p.distance(q)
	return point{p.x + (q.x-p.x)*share, p.y + (q.y-p.y)*share}
}

func (p point) distance(q point) float64 { return math.Hypot(q.x-p.x, q.y-p.y) }

type rect struct{ x, y, w, h float64 }

func (r rect) right() float64  { return r.x + r.w }
func (r rect) bottom() float64 { return r.y + r.h }
func (r rect) centre() point   { return point{r.x + r.w/2, r.y + r.h/2} }
func (r rect) head() point     { return point{r.x + r.w/2, r.y} }
func (r rect) foot() point     { return point{r.x + r.w/2, r.y + r.h} }

func (r rect) tag(class string, radius float64) string {
	return fmt.Sprintf(`<rect class=%q x="%g" y="%g" width="%g" height="%g" rx="%g"/>`,
		class, tenths(r.x), tenths(r.y), tenths(r.w), tenths(r.h), radius)
}

func textTag(class string, at point, text string) string {
	return fmt.Sprintf(`<text class=%q x="%g" y="%g">%s</text>`, class, tenths(at.x), tenths(at.y), html.EscapeString(text))
}
