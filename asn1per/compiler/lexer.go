package compiler

import "strings"

type tokenKind int

const (
	tokenEOF tokenKind = iota
	tokenWord
	tokenNumber
	tokenString // "text", without its quotes
	tokenBinary // '0101'B or 'FF'H
	tokenSymbol
)

type lexeme struct {
	kind tokenKind
	text string
	position
}

func (t lexeme) isUpper() bool { return t.kind == tokenWord && t.text[0] <= 'Z' }
func (t lexeme) isLower() bool { return t.kind == tokenWord && t.text[0] >= 'a' }

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

type lexer struct {
	rest string
	position
	tokens []lexeme
}

func lex(file File) []lexeme {
	// Modules copied out of word-processor documents bring these along.
	text := strings.NewReplacer("\ufeff", "", "\u00a0", " ", "\r\n", "\n", "\r", "\n").Replace(string(file.Data))
	l := lexer{rest: text, position: position{file.Name, 1}}
	for l.rest != "" {
		l.step()
	}
	return append(l.tokens, lexeme{kind: tokenEOF, text: "end of file", position: l.position})
}

func (l *lexer) skip(n int) {
	l.line += strings.Count(l.rest[:n], "\n")
	l.rest = l.rest[n:]
}

func (l *lexer) emit(kind tokenKind, text string, n int) {
	l.tokens = append(l.tokens, lexeme{kind, text, l.position})
	l.skip(n)
}

func (l *lexer) step() {
	s := l.rest
	switch c := s[0]; {
	case c <= ' ':
		l.skip(1)
	case strings.HasPrefix(s, "--"):
		l.lineComment()
	case strings.HasPrefix(s, "/*"):
		l.blockComment()
	case isLetter(c):
		n := 1
		for n < len(s) && (isLetter(s[n]) || isDigit(s[n]) || s[n] == '-' && n+1 < len(s) && (isLetter(s[n+1]) || isDigit(s[n+1]))) {
			n++
		}
		l.emit(tokenWord, s[:n], n)
	case isDigit(c) || c == '-' && len(s) > 1 && isDigit(s[1]):
		n := 1
		for n < len(s) && isDigit(s[n]) {
			n++
		}
		l.emit(tokenNumber, s[:n], n)
	case c == '"':
		l.quoted()
	case c == '\'':
		end := strings.IndexByte(s[1:], '\'')
		if end < 0 || end+2 >= len(s) {
			l.failf("unterminated bit or hex string")
		}
		l.emit(tokenBinary, s[:end+3], end+3)
	default:
		l.symbol()
	}
}

// lineComment ends at the end of the line or at the next pair of hyphens.
func (l *lexer) lineComment() {
	line, _, _ := strings.Cut(l.rest, "\n")
	body := strings.TrimLeft(line, "-") // a rule of hyphens opens one comment
	if len(line)-len(body) == 4 {
		body = line[2:]
	}
	if _, after, closed := strings.Cut(body, "--"); closed {
		l.skip(len(line) - len(strings.TrimLeft(after, "-")))
		return
	}
	l.skip(len(line))
}

func (l *lexer) blockComment() {
	depth := 0
	for i := 0; i+1 < len(l.rest); i++ {
		switch l.rest[i : i+2] {
		case "/*":
			depth++
			i++
		case "*/":
			i++
			if depth--; depth == 0 {
				l.skip(i + 1)
				return
			}
		}
	}
	l.failf("unterminated comment")
}

func (l *lexer) quoted() {
	for i := 1; i < len(l.rest); i++ {
		if l.rest[i] != '"' {
			continue
		}
		if !strings.HasPrefix(l.rest[i+1:], `"`) {
			l.emit(tokenString, strings.ReplaceAll(l.rest[1:i], `""`, `"`), i+1)
			return
		}
		i++
	}
	l.failf("unterminated string")
}

func (l *lexer) symbol() {
	for _, symbol := range []string{"::=", "...", "..", "[[", "]]"} {
		if strings.HasPrefix(l.rest, symbol) {
			l.emit(tokenSymbol, symbol, len(symbol))
			return
		}
	}
	if !strings.Contains("{}()[],;.|^&@<>:!", l.rest[:1]) {
		l.failf("unexpected character %q", []rune(l.rest[:min(4, len(l.rest))])[0])
	}
	l.emit(tokenSymbol, l.rest[:1], 1)
}
