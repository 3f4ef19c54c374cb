package amqp

import (
	"bytes"
	"encoding/json"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/wire"
)

func TestEventuateHeaders(t *testing.T) {
	const id, saga = "00000000000000aa-0000000000000001", "00000000000000aa-0000000000000000"
	sent := map[string]string{
		"ID": id, "PARTITION_ID": saga, "DESTINATION": "kitchen", "saga-id": "s1", "command_type": "a.Do",
		"command__destination": "kitchen", "command_reply_to": "back", "command_saga_type": "order", "command_saga_id": saga,
	}
	but := func(pairs ...string) map[string]string {
		h := maps.Clone(sent)
		for ; len(pairs) > 0; pairs = pairs[2:] {
			h[pairs[0]] = pairs[1]
		}
		maps.DeleteFunc(h, func(_, value string) bool { return value == "" })
		return h
	}
	for _, c := range []struct {
		kind        wire.Kind
		given, want map[string]string
	}{
		{wire.Command, nil, sent},
		{wire.Command, map[string]string{"PARTITION_ID": "7", "command_x": "y"}, but("PARTITION_ID", "7", "command_x", "y")},
		{wire.Notification, nil, but("command_reply_to", "")},
		{wire.Unlock, nil, but("command_type", "io.eventuate.tram.sagas.common.SagaUnlockCommand", "command_resource", "Ticket/1")},
		{wire.Event, nil, map[string]string{
			"ID": id, "PARTITION_ID": "s1", "DESTINATION": "Order", "saga-id": "s1",
			"event-type": "a.Do", "event-aggregate-type": "Order", "event-aggregate-id": "s1",
		}},
	} {
		o := encodeEventuate(&wire.Message{
			ID: id, Kind: c.kind, Type: "a.Do", Channel: "kitchen", Exchange: "Order",
			SagaID: "s1", SagaName: "order", Resource: "Ticket/1", Headers: c.given,
		}, "back")
		var got envelope
		check(t, json.Unmarshal(o.Message.Body, &got))
		_, err := time.Parse("Mon, 2 Jan 2006 15:04:05 MST", got.Headers["DATE"])
		check(t, err)
		delete(got.Headers, "DATE")
		if *got.Payload != "{}" || !maps.Equal(got.Headers, c.want) || o.To.Exchange != c.want["DESTINATION"] ||
			o.Key != c.want["PARTITION_ID"] || o.Message.Headers["key"] != o.Key || o.Mandatory != (c.kind != wire.Event) {
			t.Errorf("%s: got %s under key %q at %+v", c.kind, o.Message.Body, o.Key, o.To)
		}
	}
}

// wantStorable holds a delivery to what parking needs: it comes back from JSON
// as it was, and has no NUL, which PostgreSQL refuses.
func wantStorable(t *testing.T, d wire.Delivery) {
	t.Helper()
	stored, err := json.Marshal(d)
	check(t, err)
	var back wire.Delivery
	check(t, json.Unmarshal(stored, &back))
	text := d.ID + d.CorrelationID + d.Type + d.Outcome + d.Exchange + d.RoutingKey + d.Lock + d.Unusable
	if !reflect.DeepEqual(back, d) || strings.Contains(text, "\x00") {
		t.Fatalf("%+v cannot be stored as it is", d)
	}
}

func FuzzNativeEnvelope(f *testing.F) {
	f.Add("id", "Done", "SUCCESS", []byte(`{"total":100.00}`))
	f.Add("\xff\x00", "é\xc3", " Retry\n", []byte("\xfe"))
	f.Add("", "", "", []byte(`{"payload":"{}","headers":{"reply_to_message_id":"x","event-type":"y"}}`))
	f.Fuzz(func(t *testing.T, id, kind, word string, body []byte) {
		m := &wire.Message{ID: id, Kind: wire.Command, Type: kind, Body: body, Headers: map[string]string{"saga-outcome": word}}
		p := encodeNative(m, "back").Message
		d := &amqp.Delivery{MessageId: p.MessageId, CorrelationId: p.CorrelationId, Type: p.Type, Headers: p.Headers, RoutingKey: kind, Body: p.Body}
		reply := decodeReply(d, "back")
		for _, got := range []wire.Delivery{reply, decodeEvent(d, nil)} {
			wantStorable(t, got)
			if got.Unusable != "" || len(body) > 0 && !bytes.Equal(got.Body, body) {
				t.Fatalf("the body %q became %+v", body, got)
			}
			if utf8.ValidString(id) && !strings.Contains(id, "\x00") && got.CorrelationID != id {
				t.Fatalf("the id %q became %q", id, got.CorrelationID)
			}
		}
		d.Headers["saga-outcome"] = []byte(word)
		if other := decodeReply(d, "back").Outcome; other != reply.Outcome || other != strings.ToLower(other) {
			t.Fatalf("the outcome %q is %q as text and %q as bytes", word, reply.Outcome, other)
		}
	})
}

func FuzzEventuateEnvelope(f *testing.F) {
	for _, body := range []string{
		`{"payload":"{\"ticketId\":42}","headers":{"ID":"1","reply_to_message_id":"2","reply_outcome-type":"SUCCESS","saga-locked-target":"T/1"}}`,
		`{"payload":"","headers":{"event-type":"a.B\u0000","ID":null},"more":[]}`,
		`{"payload":{},"headers":{"ID":1}}`, `{"headers":{"event-type":"a"}}`, `null`, `[`, "\xff", `{"note":"<é\u2028>"}`,
	} {
		f.Add([]byte(body))
	}
	subscribed := []wire.Subscription{{Exchange: "back", Eventuate: true}}
	f.Fuzz(func(t *testing.T, body []byte) {
		d := &amqp.Delivery{Exchange: "back", Body: body}
		reply, event := decodeReply(d, "back"), decodeEvent(d, subscribed)
		for _, got := range []wire.Delivery{reply, event} {
			wantStorable(t, got)
			if got.Unusable != "" && !bytes.Equal(got.Body, body) || got.Unusable == "" && !json.Valid(body) {
				t.Fatalf("%q became %+v", body, got)
			}
		}
		if reply.Unusable == "" && reply.CorrelationID == "" || event.Unusable == "" && event.Type == "" || !event.Event {
			t.Fatalf("%q became %+v and %+v", body, reply, event)
		}

		// Any payload comes out of an envelope as it went in.
		if len(body) > 0 && utf8.Valid(body) {
			d.Body = encodeEventuate(&wire.Message{ID: "id", Kind: wire.Event, Type: "a.B", Body: body}, "back").Message.Body
			if got := decodeEvent(d, subscribed); !bytes.Equal(got.Body, body) || got.ID != "id" || got.Type != "a.B" {
				t.Fatalf("%q came back as %+v", body, got)
			}
		}
	})
}
