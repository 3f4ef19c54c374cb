package rabbit

import (
	"cmp"
	"fmt"
	"unicode/utf8"
)

// Breaking one of these limits ends the whole connection, and not only the
// request, so they are checked before anything is sent.
const (
	maxShortString = 255
	maxFrame       = 128 << 10
)

func checkText(what, text string) error {
	if len(text) > maxShortString {
		return fmt.Errorf("the %s %.40q... is %d bytes long, and AMQP allows %d", what, text, len(text), maxShortString)
	}
	if !utf8.ValidString(text) {
		return fmt.Errorf("the %s %q is not UTF-8", what, text)
	}
	return nil
}

func checkName(what, name string) error {
	if name == "" {
		return fmt.Errorf("the %s has no name", what)
	}
	return checkText(what, name)
}

// check makes sure that the message can be put into frames of this size.
func (o *Outgoing) check(frameSize int) error {
	const fixed = 64 // framing, flags, lengths, and the properties of fixed size
	m := &o.Message
	err := cmp.Or(
		checkText("exchange", o.To.Exchange), checkText("routing key", o.Key),
		checkText("message id", m.MessageId), checkText("correlation id", m.CorrelationId),
		checkText("reply queue", m.ReplyTo), checkText("type", m.Type), checkText("content type", m.ContentType),
	)
	size := fixed + len(m.MessageId) + len(m.CorrelationId) + len(m.ReplyTo) + len(m.Type) + len(m.ContentType)
	for name, value := range m.Headers {
		text, ok := value.(string)
		if !ok {
			return fmt.Errorf("the header %.40q is not text", name)
		}
		err = cmp.Or(err, checkText("header name", name))
		size += len(name) + len(text) + 6
	}
	if err == nil && size > frameSize {
		return fmt.Errorf("the message's headers take %d bytes, and the broker allows %d: move data into the body", size, frameSize)
	}
	return err
}
