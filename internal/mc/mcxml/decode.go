package mcxml

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/beevik/etree"

	"github.com/eslp/eslp/internal/xmlio"
)

// MaxText is the longest text of an element, in bytes.
const MaxText = 255

// Decode reads a tree into body, which must be a pointer. Its errors name the
// element at fault and never quote a value, which may have been encrypted.
func Decode(root *etree.Element, body Body) error {
	if root.Tag != body.Root() {
		return fmt.Errorf("the root element must be <%s>, not <%s>", body.Root(), xmlio.Clip(root.Tag))
	}
	if err := decodeValue(root, reflect.ValueOf(body).Elem(), ""); err != nil {
		return fmt.Errorf("%s%w", root.Tag, err)
	}
	return nil
}

// decodeValue returns an error that continues the path of el.
func decodeValue(el *etree.Element, v reflect.Value, tag reflect.StructTag) error {
	if ns := el.NamespaceURI(); ns != "" && ns != Namespace {
		return errors.New(": the namespace must be " + Namespace)
	}
	for _, a := range el.Attr {
		if a.Space == "" && a.Key != "xmlns" {
			return fmt.Errorf(": unknown attribute %s", xmlio.Clip(a.Key))
		}
	}
	if v.Kind() == reflect.Struct && v.Type() != reflect.TypeFor[time.Time]() {
		return decodeFields(el, fieldsOf(v))
	}
	if len(el.ChildElements()) > 0 {
		return errors.New(": must hold text, not elements")
	}
	if err := decodeText(textOf(el), v, tag); err != nil {
		return fmt.Errorf(": %w", err)
	}
	return nil
}

func decodeFields(el *etree.Element, fields []field) error {
	if textOf(el) != "" {
		return errors.New(": must hold elements, not text")
	}
	seen := make([]bool, len(fields))
	for _, child := range el.ChildElements() {
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == child.Tag })
		switch {
		case i < 0:
			return fmt.Errorf(": unknown element <%s>", xmlio.Clip(child.Tag))
		case seen[i] && fields[i].value.Kind() != reflect.Slice:
			return fmt.Errorf(": <%s> is given twice", child.Tag)
		}
		seen[i] = true
		if err := decodeValue(child, slot(fields[i].value), fields[i].tag); err != nil {
			return fmt.Errorf("/%s%w", child.Tag, err)
		}
	}
	for i, f := range fields {
		if !seen[i] && !f.optional {
			return fmt.Errorf(": <%s> is missing", f.name)
		}
	}
	return nil
}

// slot returns where the next value of a field goes.
func slot(v reflect.Value) reflect.Value {
	switch v.Kind() {
	case reflect.Slice:
		v.Set(reflect.Append(v, reflect.Zero(v.Type().Elem())))
		return v.Index(v.Len() - 1)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return v.Elem()
	}
	return v
}

// textOf joins the element's own text, so that a comment cannot cut a signed
// value short, and drops the padding and invisible marks of pasted values.
func textOf(el *etree.Element) string {
	var text strings.Builder
	for _, token := range el.Child {
		if data, ok := token.(*etree.CharData); ok {
			text.WriteString(data.Data)
		}
	}
	return strings.TrimFunc(text.String(), func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func decodeText(text string, v reflect.Value, tag reflect.StructTag) (err error) {
	if text == "" || len(text) > MaxText {
		return fmt.Errorf("must have 1 to %d bytes of text", MaxText)
	}
	switch p := v.Addr().Interface().(type) {
	case *ID:
		*p, err = ParseID(text)
	case *time.Time:
		if *p, err = time.Parse(time.RFC3339Nano, text); err != nil || p.UTC().Year() < 1970 || p.UTC().Year() > 9999 {
			return errors.New("must be a time with its zone, such as 2026-01-31T12:00:00Z")
		}
		*p = p.UTC()
	case *bool:
		if *p, err = strconv.ParseBool(text); err != nil {
			return errors.New("must be true or false")
		}
	default:
		if v.Kind() == reflect.String {
			return decodeName(text, v, strings.Fields(tag.Get("enum")))
		}
		return decodeNumber(text, v, tag.Get("range"))
	}
	return err
}

func decodeName(text string, v reflect.Value, allowed []string) error {
	if len(allowed) > 0 {
		if text = strings.ToLower(text); !slices.Contains(allowed, text) {
			return errors.New("must be one of " + strings.Join(allowed, ", "))
		}
	}
	v.SetString(text)
	return nil
}

func decodeNumber(text string, v reflect.Value, bounds string) error {
	// Whole numbers up to 2^53 are exact as floats.
	low, high := 0.0, float64(1<<53)
	if first, second, ok := strings.Cut(bounds, " "); ok {
		low, _ = strconv.ParseFloat(first, 64)
		high, _ = strconv.ParseFloat(second, 64)
	}
	n, err := strconv.ParseFloat(text, 64)
	inRange := err == nil && n >= low && n <= high && !strings.ContainsAny(text, "xX_")
	switch {
	case v.CanFloat() && inRange:
		v.SetFloat(n)
	case v.CanFloat():
		return fmt.Errorf("must be a number from %.0f to %.0f, with a point for decimals", low, high)
	case inRange && n == float64(int64(n)):
		v.SetInt(int64(n))
	default:
		return fmt.Errorf("must be a whole number from %.0f to %.0f", low, high)
	}
	return nil
}
