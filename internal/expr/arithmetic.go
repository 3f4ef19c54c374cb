package expr

import (
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"github.com/cockroachdb/apd/v3"

	"github.com/sagarun/sagarun/internal/value"
)

const (
	// quotientDigits is what is kept of a quotient that never ends, as in
	// IEEE 754's decimal128.
	quotientDigits = 34
	// allDigits is more than any two numbers within the limits can need.
	allDigits = 4 * (value.MaxNumberLen + value.MaxExponent)
	// decimalCost is the price of an operation that is not on two ints.
	decimalCost = 4
)

type decimalOp func(result, a, b *apd.Decimal) (apd.Condition, error)

// arithmetic makes an operator that is exact. quick, if not nil, is CEL's
// operator on two ints, which fails on overflow.
func arithmetic(quick func(types.Int, ref.Val) ref.Val, exact decimalOp) builtin {
	return func(m *meter, args []ref.Val) ref.Val {
		if !isNumber(args[0]) || !isNumber(args[1]) {
			return nil
		}
		a, aInt := args[0].(types.Int)
		if _, bInt := args[1].(types.Int); aInt && bInt && quick != nil {
			if result := quick(a, args[1]); !types.IsError(result) {
				return result
			}
		}
		m.charge(decimalCost + weight(args[0]) + weight(args[1]))
		var result apd.Decimal
		if flags, err := exact(&result, toDecimal(args[0]), toDecimal(args[1])); flags.DivisionByZero() || flags.DivisionUndefined() || flags.InvalidOperation() {
			return types.NewErr("division by zero")
		} else if err != nil {
			return types.WrapErr(err)
		}
		return fromDecimal(&result)
	}
}

func withDigits(digits int64, rounding apd.Rounder) *apd.Context {
	c := apd.BaseContext.WithPrecision(uint32(digits)) //nolint:gosec // bounded by the limits on numbers
	c.Rounding = rounding
	return c
}

// divide never truncates, since 7 and 7.0 in a message must mean the same. A
// quotient that ends is exact and keeps the dividend's decimals: 10.00/4 is 2.50.
func divide(result, a, b *apd.Decimal) (apd.Condition, error) {
	flags, err := withDigits(a.NumDigits()+4*b.NumDigits(), apd.RoundHalfEven).Quo(result, a, b)
	if err != nil {
		return flags, err
	}
	if flags.Inexact() {
		return withDigits(quotientDigits, apd.RoundHalfEven).Quo(result, a, b)
	}
	result.Reduce(result)
	if ideal := a.Exponent - b.Exponent; result.Exponent > ideal {
		return withDigits(allDigits, apd.RoundDown).Quantize(result, result, ideal)
	}
	return flags, nil
}

// rounding makes a function of a number and, optionally, its decimal places.
func rounding(mode apd.Rounder) builtin {
	return func(m *meter, args []ref.Val) ref.Val {
		places, ok := types.IntZero, true
		if len(args) > 1 {
			places, ok = args[1].(types.Int)
		}
		if !ok || !isNumber(args[0]) {
			return nil
		}
		if places < 0 || places > value.MaxNumberLen {
			return types.NewErr("the number of decimal places must be from 0 to %d", value.MaxNumberLen)
		}
		m.charge(decimalCost + weight(args[0]) + int(places)/bytesPerUnit)
		d, exponent := toDecimal(args[0]), -int32(places)
		// Quantize flushes to zero what is far below the last place, whatever
		// the mode, so such a number gets a stand-in that is only just below.
		if !d.IsZero() && d.NumDigits()+int64(d.Exponent) < int64(exponent) {
			d.Coeff.SetInt64(1)
			d.Exponent = exponent - 1
		}
		if _, err := withDigits(allDigits, mode).Quantize(d, d, exponent); err != nil {
			return types.WrapErr(err)
		}
		return fromDecimal(d)
	}
}

// unary makes a function of one number from a function of its text.
func unary(f func(text string) ref.Val) builtin {
	return func(_ *meter, args []ref.Val) ref.Val {
		if !isNumber(args[0]) {
			return nil
		}
		plain, _ := scalar(args[0])
		return f(value.Text(plain))
	}
}

func negate(text string) ref.Val {
	if rest, negative := strings.CutPrefix(text, "-"); negative || number(text).IsZeroValue() {
		return fromText(rest)
	}
	return fromText("-" + text)
}

func absolute(text string) ref.Val { return fromText(strings.TrimPrefix(text, "-")) }

func sign(text string) ref.Val { return types.Int(toDecimal(number(text)).Sign()) }

// toDouble is the one way to lose digits on purpose.
func toDouble(text string) ref.Val {
	f, _ := strconv.ParseFloat(text, 64) // out of range gives an infinity, which is refused
	return fromFloat(f)
}

func squareRoot(m *meter, args []ref.Val) ref.Val {
	if !isNumber(args[0]) {
		return nil
	}
	m.charge(100 * decimalCost)
	var root apd.Decimal
	if _, err := withDigits(quotientDigits, apd.RoundHalfEven).Sqrt(&root, toDecimal(args[0])); err != nil {
		return types.NewErr("a negative number has no square root")
	}
	root.Reduce(&root)
	return fromDecimal(&root)
}

func decimal(m *meter, args []ref.Val) ref.Val {
	if isNumber(args[0]) {
		return args[0]
	}
	text, ok := args[0].(types.String)
	if !ok {
		return nil
	}
	m.charge(weight(text))
	n, err := parseNumber(string(text))
	if err != nil {
		return types.NewErr("decimal(%.40q): %v", string(text), err)
	}
	return n
}
