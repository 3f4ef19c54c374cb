package batch

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/wire"
)

// Catalog is the definitions in this process's spec directory.
type Catalog struct {
	// Origin names that directory among all that use the store.
	Origin      string
	Definitions []*model.Definition
	// Partial is set if some file has errors, so that a definition may be missing
	// which nobody meant to remove.
	Partial bool
}

// Find returns the definition with this name.
func (c *Catalog) Find(name string) (*model.Definition, error) {
	for _, def := range c.Definitions {
		if def.Name == name {
			return def, nil
		}
	}
	return nil, errors.New("the spec directory has no valid saga named " + name)
}

// SetCatalog replaces the definitions that events start and migrations move to.
func (p *Processor) SetCatalog(c Catalog) {
	p.catalog = c
	for _, def := range c.Definitions {
		p.Library.Add(def)
	}
}

// OfferEvery is how often Offer is to be called. An offer that is not renewed
// lapses after offerLife.
const (
	OfferEvery = time.Minute
	offerLife  = 10 * OfferEvery
)

// Offer tells other processes which events this one's definitions listen for,
// and returns what the broker must deliver for them and for all unfinished sagas.
func (p *Processor) Offer(ctx context.Context) (needs wire.Needs, err error) {
	var offered []*model.Definition
	for _, def := range p.catalog.Definitions {
		if len(p.Library.listener(def).needs.Events) > 0 {
			offered = append(offered, def)
		}
	}
	stale := false
	gather := func(tx *store.Tx) error {
		needs = wire.Needs{}
		for _, l := range p.listeners(tx) {
			merge(&needs, l.needs)
		}
		stale = slices.ContainsFunc(tx.Offers(0), func(o store.Offered) bool { return o.Origin == p.catalog.Origin })
		return nil
	}
	if err := store.View(ctx, p.DB, gather); err != nil || (len(offered) == 0 && !stale) {
		return needs, err
	}
	return needs, store.Update(ctx, p.DB, func(tx *store.Tx) error {
		tx.Exclusive()
		if !p.catalog.Partial {
			tx.WithdrawOffers(p.catalog.Origin, tx.Now().Add(-offerLife))
		}
		b := &batch{Processor: p, tx: tx}
		for _, def := range offered {
			b.storeRevision(def)
			tx.Offer(p.catalog.Origin, def.Name, def.Revision)
		}
		return gather(tx)
	})
}

func (b *batch) storeRevision(def *model.Definition) {
	walk(def, func(d *model.Definition) bool {
		if b.stored[d.Revision] || slices.Contains(b.revisions, d) {
			return false
		}
		b.revisions = append(b.revisions, d)
		b.Library.Add(d)
		b.tx.AddRevision(d.Revision, d.Name, d.Source)
		return true
	})
}

// listener is what one revision wants from the broker.
type listener struct {
	def *model.Definition
	// events are those that it starts on, waits for or follows.
	events []*model.Event
	awaits map[string]bool
	// needs covers its children too.
	needs wire.Needs
	// current is set for the revision that new sagas of its name get.
	current bool
}

// listeners returns the revisions that may care about an event: this process's,
// those that others offer, those of unfinished sagas, and all their children.
func (p *Processor) listeners(tx *store.Tx) []*listener {
	all := []*listener{}
	seen, named := map[string]*listener{}, map[string]bool{}
	add := func(def *model.Definition, current bool) {
		walk(def, func(d *model.Definition) bool {
			if seen[d.Revision] != nil {
				return false
			}
			l := *p.Library.listener(d)
			seen[d.Revision], all = &l, append(all, &l)
			return true
		})
		if current && !named[def.Name] {
			named[def.Name], seen[def.Revision].current = true, true
		}
	}
	restore := func(revision string, current bool) {
		// A revision that cannot be read is reported by the sagas that run on it.
		if def, err := p.Library.Revision(tx, revision); err == nil {
			add(def, current)
		}
	}
	for _, def := range p.catalog.Definitions {
		add(def, true)
	}
	for _, o := range tx.Offers(tx.Now().Add(-offerLife)) {
		restore(o.Revision, true)
	}
	for _, c := range tx.Counts() {
		if !c.Status.Ended() {
			restore(c.Revision, false)
		}
	}
	return all
}

// Needs returns what a definition and its children need from the broker.
func (l *Library) Needs(def *model.Definition) wire.Needs { return l.listener(def).needs }

func (l *Library) listener(def *model.Definition) *listener {
	l.mu.Lock()
	known := l.listeners[def.Revision]
	l.mu.Unlock()
	if known != nil {
		return known
	}
	made := newListener(def)
	for _, name := range sortedKeys(def.Children) {
		merge(&made.needs, l.listener(def.Children[name]).needs)
	}
	l.Add(def)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listeners[def.Revision] = made
	return made
}

func newListener(def *model.Definition) *listener {
	l := &listener{def: def, awaits: map[string]bool{}}
	heard := map[string]bool{}
	for _, step := range def.Steps {
		if step.Kind == model.Wait {
			l.awaits[step.Event.Name], heard[step.Event.Name] = true, true
		}
		for _, a := range []*model.Action{step.Action, step.Undo} {
			if a != nil && a.Command != nil && a.Command.Participant.Eventuate {
				l.needs.EventuateReplies = true
			}
		}
	}
	if def.StartOn != nil {
		heard[def.StartOn.Event.Name] = true
	}
	if def.Choreography != nil {
		for _, name := range def.Choreography.Events() {
			heard[name] = true
		}
	}
	for _, name := range sortedKeys(heard) {
		e := def.Events[name]
		l.events = append(l.events, e)
		merge(&l.needs, wire.Needs{Events: []wire.Subscription{{Exchange: e.Exchange, RoutingKey: e.RoutingKey, Eventuate: e.Eventuate}}})
	}
	return l
}

func merge(into *wire.Needs, more wire.Needs) {
	into.EventuateReplies = into.EventuateReplies || more.EventuateReplies
	for _, s := range more.Events {
		if !slices.Contains(into.Events, s) {
			into.Events = append(into.Events, s)
		}
	}
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
