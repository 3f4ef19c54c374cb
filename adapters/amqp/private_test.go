package amqp

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/sagarun/sagarun/internal/rabbit"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/internal/wire"
)

const maxMessage = 1 << 20

// A broker takes long to start, so the tests that need their own share this one.
func TestOnAPrivateBroker(t *testing.T) {
	t.Parallel()
	dir, tlsPort := t.TempDir(), testenv.FreePort()
	writeCertificates(t, dir)
	broker := testenv.PrivateBroker(t,
		fmt.Sprint("max_message_size = ", maxMessage),
		fmt.Sprint("listeners.ssl.local = 127.0.0.1:", tlsPort),
		"ssl_options.cacertfile = "+filepath.Join(dir, "ca.crt"),
		"ssl_options.certfile = "+filepath.Join(dir, "server.crt"),
		"ssl_options.keyfile = "+filepath.Join(dir, "server.key"),
		"ssl_options.verify = verify_peer",
		"ssl_options.fail_if_no_peer_cert = true",
	)
	// RabbitMQ 3.10 may never recover a quorum queue that it made just before
	// it was killed, so those of the last test are made first.
	store, queue := "killed", "killed"
	for _, name := range []string{queue, rabbit.RepliesQueue(store), rabbit.EventsQueue(store)} {
		_, err := testenv.Channel(t, broker.URL).QueueDeclare(name, true, false, false, false, rabbit.KeepingQueue())
		check(t, err)
	}
	t.Run("TLS", func(t *testing.T) { testTLS(t, broker, dir, tlsPort) })
	t.Run("oversized", func(t *testing.T) { testOversized(t, broker) })
	t.Run("silent queue", func(t *testing.T) { testSilentQueue(t, broker) })
	t.Run("memory alarm", func(t *testing.T) { testMemoryAlarm(t, broker) })
	t.Run("killed", func(t *testing.T) { testKilled(t, broker, store, queue) })
}

func testTLS(t *testing.T, broker *testenv.BrokerNode, dir string, port int) {
	file := func(option, name string) string {
		return "&" + option + "=" + url.QueryEscape(filepath.Join(dir, name))
	}
	address := fmt.Sprintf("://guest:guest@127.0.0.1:%d/?heartbeat=5", port)
	authority, name := file("cacertfile", "ca.crt"), "&server_name_indication=server"
	client := file("certfile", "client.crt") + file("keyfile", "client.key")

	r := newRig(t, broker.URL, "amqps"+address+authority+name+client).start()
	r.roundTrip(r.queue())

	for _, c := range []struct{ urls, want string }{
		{"amqps" + address + name + client, "cacertfile"},
		{"amqps" + address + authority + client, "server_name_indication"},
		{"amqps" + address + authority + name, "certfile=FILE&keyfile"},
		{"amqps" + address + file("cacertfile", "client.key"), "no certificate"},
		{"amqps" + address + file("cacertfile", "absent"), "cannot read cacertfile"},
		{"amqp" + address, "amqps://"},
		{"amqps://" + broker.Addr, "TLS port"},
	} {
		transport, err := New(c.urls)
		check(t, err)
		if err := transport.Check(t.Context()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want mention of %s", c.urls, err, c.want)
		}
	}
}

func testOversized(t *testing.T, broker *testenv.BrokerNode) {
	r := newRig(t, broker.URL, broker.URL).start()
	queue := r.queue()
	huge := command(queue)
	huge.Body = bytes.Repeat([]byte("1"), maxMessage+1)
	for range 2 { // the engine keeps it, and tries again
		before, answer, after := r.post(command(queue)), r.post(huge), r.post(command(queue))
		wantRefusal(t, receive(t, answer), queue, "larger than")
		check(t, receive(t, before))
		check(t, receive(t, after))
	}
	check(t, r.Ready())
}

func testSilentQueue(t *testing.T, broker *testenv.BrokerNode) {
	r := newRig(t, broker.URL, broker.URL)
	r.patience = 500 * time.Millisecond
	m := command(r.unusedName())
	m.Declare = "quorum"
	r.start()
	testenv.Eventually(t, "a confirm", func() bool { return r.publish(m) == nil })

	// It is now like a queue that has lost its majority.
	broker.Ctl("eval", "sys:suspend('%2F_"+m.Channel+"').")
	wantRefusal(t, r.publish(m), m.Channel, "confirmed nothing")
	// From then on only one is tried at a time, and the rest fail at once.
	answered := make(chan string, 2)
	for _, which := range []string{"first", "second"} {
		r.Publish(m, func(error) { answered <- which })
	}
	if receive(t, answered) != "second" {
		t.Fatal("a message waited behind the one that was being tried")
	}
	r.roundTrip(r.queue())
	broker.Ctl("eval", "sys:resume('%2F_"+m.Channel+"').")
	testenv.Eventually(t, "a confirm", func() bool { return r.publish(m) == nil })
}

func testMemoryAlarm(t *testing.T, broker *testenv.BrokerNode) {
	r := newRig(t, broker.URL, broker.URL).start().awaitReady()
	leaving := newRig(t, broker.URL, broker.URL).start().awaitReady()
	queue := r.queue()
	r.reply(prefetch + 1)
	held := r.take(prefetch)

	broker.Ctl("set_vm_memory_high_watermark", "absolute", "1")
	var answers, abandoned []<-chan error
	flood := func(r *rig, answers *[]<-chan error) bool {
		for range 16 { // more than the socket will take
			m := command(queue)
			m.Body = bytes.Repeat([]byte("1"), maxMessage)
			*answers = append(*answers, r.post(m))
		}
		time.Sleep(200 * time.Millisecond)
		return r.Ready() != nil
	}
	testenv.Eventually(t, "one to be blocked", func() bool { return flood(r, &answers) })
	testenv.Eventually(t, "the other to be blocked", func() bool { return flood(leaving, &abandoned) })
	r.awaitTrouble("blocked publishing")
	wantOffline(t, r.publish(command(queue)))

	// Replies go on, since taking them is what frees the broker's memory.
	r.Ack(held)
	r.Ack(r.take(1))
	check(t, r.Drain(t.Context()))

	leaving.stop()
	wantOffline(t, receive(t, abandoned[len(abandoned)-1]))

	broker.Ctl("set_vm_memory_high_watermark", "0.4")
	check(t, receive(t, answers[0]))
	r.awaitReady().roundTrip(r.queue())
}

func testKilled(t *testing.T, broker *testenv.BrokerNode, store, queue string) {
	r := newRig(t, broker.URL, broker.URL)
	r.store, r.replies = store, rabbit.RepliesQueue(store)
	r.start().Subscribe(wire.Needs{EventuateReplies: true})
	exchange := r.subscribed()
	kept := command(queue)
	check(t, r.publish(kept))
	r.reply(1)
	r.next()

	broker.Kill()
	r.awaitTrouble("refused the connection")
	broker.Start()
	if d := r.next(); d.CorrelationID != "0" {
		t.Fatalf("got %+v, want the reply that was not acknowledged", d)
	}
	if id := r.awaitReady().get(kept.Channel).MessageId; id != kept.ID {
		t.Fatalf("got %s, want the command that was confirmed", id)
	}
	r.send(exchange, "key", amqp.Publishing{MessageId: "event"})
	if d := r.next(); d.ID != "event" {
		t.Fatalf("got %+v", d)
	}
	// Eventuate's exchanges do not outlive the broker.
	r.send(r.replies, "key", amqp.Publishing{Body: []byte(`{"payload":"","headers":{"reply_to_message_id":"c"}}`)})
	if d := r.next(); d.CorrelationID != "c" {
		t.Fatalf("got %+v", d)
	}
}

// writeCertificates makes an authority, and a server and a client that it vouches for.
func writeCertificates(t *testing.T, dir string) {
	var authority *x509.Certificate
	var authorityKey *ecdsa.PrivateKey
	for i, name := range []string{"ca", "server", "client"} {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		check(t, err)
		cert := &x509.Certificate{
			SerialNumber: big.NewInt(int64(i + 1)), Subject: pkix.Name{CommonName: name}, DNSNames: []string{name},
			NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
			KeyUsage: x509.KeyUsageDigitalSignature, BasicConstraintsValid: true,
		}
		if name == "ca" {
			cert.IsCA, cert.KeyUsage = true, x509.KeyUsageCertSign
			authority, authorityKey = cert, key
		}
		certBytes, err := x509.CreateCertificate(rand.Reader, cert, authority, &key.PublicKey, authorityKey)
		check(t, err)
		keyBytes, err := x509.MarshalPKCS8PrivateKey(key)
		check(t, err)
		for file, block := range map[string]*pem.Block{
			name + ".crt": {Type: "CERTIFICATE", Bytes: certBytes},
			name + ".key": {Type: "PRIVATE KEY", Bytes: keyBytes},
		} {
			check(t, os.WriteFile(filepath.Join(dir, file), pem.EncodeToMemory(block), 0o600))
		}
	}
}
