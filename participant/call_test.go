package participant

import (
	"strings"
	"testing"
)

func TestCallNeedsNoBroker(t *testing.T) {
	t.Parallel()
	r := &rig{TB: t, db: openDB(t, "sqlite"), config: Config{Channel: "c", Broker: "amqp://localhost"}}
	r.exec("CREATE TABLE ledger (account BIGINT NOT NULL, amount BIGINT NOT NULL)")
	ctx, s := t.Context(), r.service()

	var receipt struct{ Account int64 }
	if replyType, err := s.Call(ctx, "Post", entry{1<<53 + 1, 1, "reply"}, &receipt); err != nil || replyType != "Receipt" || receipt.Account != 1<<53+1 {
		t.Errorf("got %q %+v, %v", replyType, receipt, err)
	}
	_, err := s.Call(ctx, "Post", entry{Amount: 10, Then: "refuse"}, nil)
	if why, refused := Refusal(err); !refused || why != "Declined" {
		t.Errorf("a refusal came back as %v", err)
	}
	for _, c := range []struct {
		command      string
		body, result any
		want         string
	}{
		{"Post", entry{Amount: 100, Then: "bad SQL"}, nil, "nowhere"},
		{"Psot", nil, nil, `no handler for "Psot"`},
		{"Post", "text", nil, "does not fit its handler"},
		{"Post", entry{Amount: 1000}, new(int), "succeeded, but its reply does not fit"},
	} {
		if _, err := s.Call(ctx, c.command, c.body, c.result); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	r.want(balance, 1001)
	r.want(unsent, 2)
}
