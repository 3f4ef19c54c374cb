package telemetry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"

	"github.com/sagarun/sagarun/runtime"
)

// NewTracer returns the tracer that the OTEL variables ask for, or nil if they
// ask for none. It does no I/O.
func NewTracer(ctx context.Context, c *runtime.Config, version string) (*Tracer, error) {
	if wanted, err := tracingWanted(); !wanted {
		return nil, err
	}
	log := c.Logger
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("cannot export traces", "error", err) }))
	exporter, err := otlptracehttp.New(ctx)
	if err != nil {
		return nil, err
	}
	about, err := resource.New(ctx, resource.WithTelemetrySDK(),
		resource.WithAttributes(attribute.String("service.name", "sagarun"), attribute.String("service.version", version)),
		resource.WithFromEnv())
	if err != nil {
		return nil, err
	}
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(about), sdk.WithIDGenerator(givenIDs{}))
	return &Tracer{provider: provider, tracer: provider.Tracer("github.com/sagarun/sagarun"), store: c.Store}, nil
}

func tracingWanted() (bool, error) {
	otlp := func(name string) string {
		return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
	}
	exporter, protocol := strings.ToLower(os.Getenv("OTEL_TRACES_EXPORTER")), otlp("PROTOCOL")
	switch {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"), exporter == "none", exporter == "" && otlp("ENDPOINT") == "":
		return false, nil
	case exporter != "" && exporter != "otlp":
		return false, fmt.Errorf("OTEL_TRACES_EXPORTER is %.40q; write otlp or none", exporter)
	case protocol != "" && protocol != "http/protobuf":
		return false, fmt.Errorf("the OTLP protocol is %.40q; set OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf, and name the collector's HTTP port, usually 4318", protocol)
	}
	if endpoint := otlp("ENDPOINT"); endpoint != "" && !strings.HasPrefix(endpoint, "http://") && !strings.HasPrefix(endpoint, "https://") {
		return false, errors.New("the OTLP endpoint must start with http:// or https://, as in OTEL_EXPORTER_OTLP_ENDPOINT=http://localhost:4318")
	}
	return true, nil
}

// Close sends the spans that are left. A collector that is away holds it up only briefly.
func (t *Tracer) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	return t.provider.Shutdown(ctx)
}
