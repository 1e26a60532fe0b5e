package asn1per

import "reflect"

// Clone returns a deep copy of a generated value, or of any part of one. The
// copy shares no storage with v.
func Clone[T any](v *T) *T {
	if v == nil {
		return nil
	}
	clone := new(T)
	deepCopy(reflect.ValueOf(clone).Elem(), reflect.ValueOf(v).Elem())
	return clone
}

func deepCopy(dst, src reflect.Value) {
	switch src.Kind() {
	case reflect.Pointer:
		if !src.IsNil() {
			dst.Set(reflect.New(src.Type().Elem()))
			deepCopy(dst.Elem(), src.Elem())
		}
	case reflect.Slice:
		if src.IsNil() {
			return
		}
		dst.Set(reflect.MakeSlice(src.Type(), src.Len(), src.Len()))
		if src.Type().Elem().Kind() == reflect.Uint8 {
			reflect.Copy(dst, src)
			return
		}
		for i := range src.Len() {
			deepCopy(dst.Index(i), src.Index(i))
		}
	case reflect.Struct:
		for i := range src.NumField() {
			// The one unexported field is a root's storage, which must not be shared.
			if dst.Field(i).CanSet() {
				deepCopy(dst.Field(i), src.Field(i))
			}
		}
	default:
		dst.Set(src)
	}
}
