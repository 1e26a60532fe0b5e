// Package peers times our codecs beside Erlang/OTP's and asn1c's, on the same
// PDUs in the same run. Run it with "make bench-peers".
package peers
