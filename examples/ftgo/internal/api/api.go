// Package api holds the JSON shapes that FTGO's services exchange.
package api

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"slices"
)

// Details describes an order. It is the input of the create-order saga and the
// body of the events that announce an order; commands carry parts of it.
type Details struct {
	OrderID      int64     `json:"orderId"`
	ConsumerID   int64     `json:"consumerId"`
	RestaurantID int64     `json:"restaurantId"`
	OrderTotal   Money     `json:"orderTotal"`
	LineItems    LineItems `json:"lineItems"`
}

// Ref is the body of a message that only names an order.
type Ref struct {
	OrderID int64  `json:"orderId"`
	Reason  string `json:"reason,omitempty"`
}

// Revision gives new quantities for some of an order's lines.
type Revision struct {
	Lines LineItems `json:"revisedOrderLineItems"`
}

// LineItem is so many of one dish.
type LineItem struct {
	MenuItemID string `json:"menuItemId"`
	Name       string `json:"name,omitempty"`
	Quantity   int    `json:"quantity"`
}

// LineItems is kept in a database column as JSON.
type LineItems []LineItem

// Revised returns the lines with the quantities in changes. It reports false if
// a change is for a dish that is not among them.
func (l LineItems) Revised(changes LineItems) (LineItems, bool) {
	lines := slices.Clone(l)
	for _, change := range changes {
		i := slices.IndexFunc(lines, func(line LineItem) bool { return line.MenuItemID == change.MenuItemID })
		if i < 0 {
			return nil, false
		}
		lines[i].Quantity = change.Quantity
	}
	return lines, true
}

// Value implements driver.Valuer.
func (l LineItems) Value() (driver.Value, error) {
	data, err := json.Marshal(l)
	return string(data), err
}

// Scan implements sql.Scanner.
func (l *LineItems) Scan(column any) error {
	text, ok := column.(string)
	if !ok {
		return fmt.Errorf("line items are stored as text, not %T", column)
	}
	return json.Unmarshal([]byte(text), l)
}
