package batch

// cache keeps the sagas used lately, in two generations: when the young one is
// full, the old one is forgotten.
type cache struct {
	young, old map[int64]cached
	size       int
}

type cached struct {
	*saga
	cost int
}

// A generation's budget counts states as stored, plus a flat cost for each.
// Decoded, they take a few times that.
const (
	generationSize = 8 << 20
	entryCost      = 1 << 10
)

func (c *cache) get(key int64) *saga {
	if e, ok := c.young[key]; ok {
		return e.saga
	}
	return c.old[key].saga
}

func (c *cache) put(s *saga) {
	c.drop(s.row.Key)
	if c.young == nil || c.size > generationSize {
		c.young, c.old, c.size = map[int64]cached{}, c.young, 0
	}
	// However large a saga at work is, decoding it for each input would be worse.
	e := cached{s, min(s.size+entryCost, generationSize/2)}
	c.young[s.row.Key] = e
	c.size += e.cost
}

func (c *cache) drop(key int64) {
	c.size -= c.young[key].cost
	delete(c.young, key)
	delete(c.old, key)
}
