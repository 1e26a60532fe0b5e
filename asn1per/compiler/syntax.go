package compiler

// module is a parsed ASN.1 module.
type module struct {
	name string
	position
	automaticTags bool
	extensible    bool              // EXTENSIBILITY IMPLIED
	imports       map[string]lexeme // symbol to the module it comes from
	types         map[string]*assignment
	values        map[string]lexeme
	classes       map[string]map[string]*typeSyntax // a nil field is an open type
	order         []*assignment
	goPath        string // the package that holds its types, if not this one
}

type assignment struct {
	name   string
	module *module
	syntax *typeSyntax
}

// typeSyntax is a type as written. keyword is a built-in type's name, or
// "reference", or "field" for CLASS.&field.
type typeSyntax struct {
	keyword string
	position
	name, field string
	tag         *tag
	constraints []*constraint
	items       []item // named numbers and bits, or enumerations
	components  []component
	extensible  bool
	elem        *typeSyntax
}

type tag struct{ class, number int }

type item struct {
	name     lexeme
	value    *lexeme
	extended bool
}

// component is a member as written. Without a name it is COMPONENTS OF.
type component struct {
	name         lexeme
	syntax       *typeSyntax
	optional     bool
	defaultValue *lexeme
	addition     int
	grouped      bool
}

type constraintOp int

const (
	opInvisible constraintOp = iota // does not affect PER
	opRange                         // a single value is a range with equal ends
	opSize
	opFrom
	opUnion
	opIntersection
)

type constraint struct {
	op constraintOp
	position
	low, high  lexeme
	operands   []*constraint
	extensible bool
}
