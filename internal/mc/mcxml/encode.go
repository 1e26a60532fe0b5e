package mcxml

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

// field is a struct field that stands for a child element.
type field struct {
	name     string
	optional bool
	tag      reflect.StructTag
	value    reflect.Value
}

func fieldsOf(v reflect.Value) []field {
	var fields []field
	for _, f := range reflect.VisibleFields(v.Type()) {
		if name, option, _ := strings.Cut(f.Tag.Get("xml"), ","); name != "" {
			fields = append(fields, field{name, option == "omitempty", f.Tag, v.FieldByIndex(f.Index)})
		}
	}
	return fields
}

// Encode returns a body as a tree.
func Encode(body Body) *etree.Element {
	root := etree.NewElement(body.Root())
	root.CreateAttr("xmlns", Namespace)
	encodeFields(root, reflect.Indirect(reflect.ValueOf(body)))
	return root
}

func encodeFields(parent *etree.Element, v reflect.Value) {
	for _, f := range fieldsOf(v) {
		switch {
		case f.value.Kind() == reflect.Slice:
			for _, item := range f.value.Seq2() {
				encodeValue(parent.CreateElement(f.name), item)
			}
		case !f.optional || !f.value.IsZero():
			encodeValue(parent.CreateElement(f.name), reflect.Indirect(f.value))
		}
	}
}

func encodeValue(el *etree.Element, v reflect.Value) {
	switch value := v.Interface().(type) {
	case time.Time:
		el.SetText(value.UTC().Format(time.RFC3339Nano))
	case float64:
		el.SetText(strconv.FormatFloat(value, 'f', -1, 64))
	default:
		if v.Kind() == reflect.Struct {
			encodeFields(el, v)
		} else {
			el.SetText(fmt.Sprint(value))
		}
	}
}
