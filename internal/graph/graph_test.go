package graph

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/spec"
)

func load(t *testing.T, name string) *model.Definition {
	t.Helper()
	dir := "testdata/specs"
	if strings.HasSuffix(name, "-order") {
		dir = "../../sagas"
	}
	catalog, err := spec.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	def, err := catalog.Definition(name)
	if err != nil {
		t.Fatal(err)
	}
	return def
}

func edgesOf(c *chart) []string {
	title := func(n *node) string {
		if n.role == roleFork {
			return "(" + n.name + ")"
		}
		return n.lines[0]
	}
	var lines []string
	for _, e := range c.edges {
		lines = append(lines, fmt.Sprintf("%s -%s> %s", title(e.from), e.label, title(e.to)))
	}
	return lines
}

func TestCreateOrderHasEveryPath(t *testing.T) {
	want := []string{
		"start -> order-pending",
		"undo order-pending -> compensated",
		"order-pending -> verify-consumer",
		"verify-consumer -fails> undo order-pending",
		"verify-consumer -> create-ticket",
		"undo create-ticket -> undo order-pending",
		"create-ticket -fails> undo order-pending",
		"create-ticket -no reply> undo create-ticket",
		"create-ticket -> authorize-card",
		"authorize-card -fails> undo create-ticket",
		"authorize-card -no reply> stuck",
		"authorize-card -> confirm-ticket",
		"confirm-ticket -gives up> stuck",
		"confirm-ticket -> approve-order",
		"approve-order -gives up> stuck",
		"approve-order -> completed",
	}
	if got := edgesOf(newChart(load(t, "create-order"))); !slices.Equal(got, want) {
		t.Errorf("edges:\n%s", strings.Join(got, "\n"))
	}
}

func TestEdges(t *testing.T) {
	for _, c := range []struct {
		saga       string
		has, lacks []string
	}{
		{"fulfil", []string{
			"input.total > 10000 -yes> too-large", "input.total > 10000 -no> ()", "too-large -fails> compensated",
			"(reserve-lines) -next line> ()", "(reserve-lines) -any fails> undo reserve",
			"() -> book-courier", "() -> draft-invoice", "input.total > 500 -no> (prepare)",
			"(prepare) -any fails> undo draft-invoice", "undo book-courier -> undo reserve",
			"hold-funds -fails> undo draft-invoice", "ship -gives up> stuck",
		}, []string{"too-large -> ()", "hold-funds -no reply> undo hold-funds", "pause -gives up> stuck", "tell -gives up> stuck"}},
		{"create-order-events", []string{
			"start -> OrderCreated", "ConsumerVerified -> accounting", "TicketCreated -> accounting",
			"accounting -> CardDeclined", "OrderApproved -> completed", "OrderRejected -> compensated",
		}, []string{"OrderRejected -> completed"}},
		{"cycle", []string{"buyer -> Asked", "Asked -> seller"}, nil},
	} {
		got := edgesOf(newChart(load(t, c.saga)))
		for _, e := range slices.Concat(c.has, c.lacks) {
			if want := slices.Contains(c.has, e); slices.Contains(got, e) != want {
				t.Errorf("%s: has %q should be %v", c.saga, e, want)
			}
		}
	}
}

type picture struct {
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
	Style  string  `xml:"style"`
	Groups []struct {
		Class string `xml:"class,attr"`
		Title string `xml:"title"`
		Badge string `xml:"g>text"`
		Rect  struct {
			X float64 `xml:"x,attr"`
			Y float64 `xml:"y,attr"`
			W float64 `xml:"width,attr"`
			H float64 `xml:"height,attr"`
		} `xml:"rect"`
	} `xml:"g"`
}

func parse(t *testing.T, svg string) (p picture) {
	t.Helper()
	if err := xml.Unmarshal([]byte(svg), &p); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestNodesAreInThePictureAndApart(t *testing.T) {
	for _, name := range []string{"create-order", "revise-order", "fulfil", "invoice", "markup", "create-order-events", "cycle"} {
		def := load(t, name)
		svg := SVG(def, nil)
		p := parse(t, svg)
		var seen []rect
		for _, g := range p.Groups {
			r := rect{g.Rect.X, g.Rect.Y, g.Rect.W, g.Rect.H}
			if !strings.HasPrefix(g.Class, "node") && g.Class != "choice" {
				continue
			}
			if r.x < 0 || r.y < 0 || r.right() > p.Width || r.bottom() > p.Height {
				t.Errorf("%s: %q is outside the picture", name, g.Title)
			}
			if slices.ContainsFunc(seen, func(o rect) bool { return r.x < o.right() && o.x < r.right() && r.y < o.bottom() && o.y < r.bottom() }) {
				t.Errorf("%s: %q overlaps another node", name, g.Title)
			}
			seen = append(seen, r)
		}
		want := slices.DeleteFunc(newChart(def).nodes, func(n *node) bool { return n.role == roleFork })
		if len(seen) != len(want) || strings.Contains(svg, "NaN") || svg != SVG(def, nil) {
			t.Errorf("%s: %d of %d nodes drawn, or the picture is broken or varies", name, len(seen), len(want))
		}
	}
}

func TestProgressColoursNodes(t *testing.T) {
	for _, c := range []struct {
		saga string
		run  Run
		want map[string]string // title -> status and badge
	}{
		{"create-order", Run{Status: core.Stuck, Steps: []core.Progress{
			{Path: "order-pending", Status: core.Stuck, UndoAttempts: 20},
			{Path: "create-ticket", Status: core.Compensated},
			{Path: "authorize-card", Status: core.Failed},
		}}, map[string]string{
			"order-pending": "completed done", "undo order-pending": "stuck stuck · try 20",
			"undo create-ticket": "compensated done", "authorize-card": "failed failed", "approve-order": "pending ",
		}},
		{"fulfil", Run{Status: core.Running, Steps: []core.Progress{
			{Path: "too-large", Status: core.Skipped},
			{Path: "reserve-lines[0]/reserve", Status: core.Completed},
			{Path: "reserve-lines[1]/reserve", Status: core.Running},
			{Path: "reserve-lines[2]/reserve", Status: core.Running},
		}}, map[string]string{"too-large": "skipped skipped", "reserve": "running 2/3 running", "undo reserve": "pending "}},
		{"create-order-events", Run{Status: core.Stuck, Steps: []core.Progress{
			{Path: "OrderCreated", Status: core.Completed},
			{Path: "ConsumerVerified", Status: core.Completed},
			{Path: "TicketCreated", Status: core.Completed},
		}}, map[string]string{"consumer": "completed ", "accounting": "stuck silent", "CardDeclined": "pending "}},
	} {
		got := map[string]string{}
		for _, g := range parse(t, SVG(load(t, c.saga), &c.run)).Groups {
			title, _, _ := strings.Cut(g.Title, "\n")
			_, status, _ := strings.Cut(g.Class, " is-")
			got[title] = status + " " + g.Badge
		}
		for title, want := range c.want {
			if got[title] != want {
				t.Errorf("%s: %s is %q, want %q", c.saga, title, got[title], want)
			}
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	def := load(t, "markup")
	svg, mermaid, dot := SVG(def, nil), Mermaid(def), DOT(def)
	if all := svg + mermaid + dot; strings.ContainsAny(all, "\x1b\u202e") {
		t.Error("a control character got through")
	}
	for _, tag := range regexp.MustCompile(`<(\w+)`).FindAllStringSubmatch(svg, -1) {
		if !slices.Contains([]string{"svg", "style", "g", "rect", "path", "text", "title"}, tag[1]) {
			t.Errorf("the SVG has a %s element", tag[1])
		}
	}
	if !strings.Contains(fmt.Sprint(parse(t, svg)), "</title><script>alert(2)</script>") {
		t.Error("the SVG lost the description")
	}
	for _, want := range []string{
		`["#60;img src#61;x onerror#61;alert(1)#62;<br>p.Do"]`,
		`subgraph g0["end#34;#59; n0 -#62; n1 #92;N #38;amp#59; #92;"]`,
		`["#37;#37;#123;init#58; #123;#125;#125;#37;#37; #96;#42;#42;b#42;#42;#96; #36;#8203;#36;#8203;x#36;#8203;#36;#8203; fa#58;fa-bug #35;35#59;<br>set a#124;b"]`,
		`["1#46; two lines 注文を確認する<br>sleep 1s"]`,
	} {
		if !strings.Contains(mermaid, want) {
			t.Errorf("Mermaid lacks %s:\n%s", want, mermaid)
		}
	}
	if want := `label="end\"; n0 -> n1 \\N &amp;amp; \\"`; !strings.Contains(dot, want) {
		t.Errorf("DOT lacks %s:\n%s", want, dot)
	}
}

func TestStyleHashMatchesTheStyle(t *testing.T) {
	sum := sha256.Sum256([]byte(parse(t, SVG(load(t, "cycle"), nil)).Style))
	if want := "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"; StyleHash() != want {
		t.Errorf("StyleHash is %s, want %s", StyleHash(), want)
	}
}

func TestOutputGrowsWithTheSteps(t *testing.T) {
	size := func(steps int) int {
		text := "version: 1\nsaga: big\nparticipants: {p: {channel: p}}\nsteps:\n"
		for i := range steps {
			text += fmt.Sprintf("  - {name: s%d, send: p.Do, compensate: {send: p.Undo}}\n", i)
		}
		catalog, _ := spec.LoadFS(fstest.MapFS{"big.yaml": {Data: []byte(text)}})
		def, err := catalog.Definition("big")
		if err != nil {
			t.Fatal(err)
		}
		return len(SVG(def, nil)) + len(Mermaid(def)) + len(DOT(def))
	}
	if small, large := size(50), size(500); large > 12*small {
		t.Errorf("50 steps take %d bytes and 500 take %d", small, large)
	}
}
