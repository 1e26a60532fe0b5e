package ulp_test

import (
	"fmt"
	"log"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/ulp"
)

func Example() {
	end := ulp.PDU{
		Version: ulp.Version{Maj: 2},
		Message: ulp.Message{SUPLEND: &ulp.SUPLEND{StatusCode: asn1per.Some(ulp.StatusAuthSUPLInitFailure)}},
	}
	frame, err := end.AppendFrame(nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x\n", frame)

	var pdu ulp.PDU // decode into it again, and nothing is allocated
	if err := pdu.UnmarshalPER(frame); err != nil {
		log.Fatal(err)
	}
	fmt.Println(pdu.Message.SUPLEND.StatusCode.Value)
	fmt.Println(pdu.UnmarshalPER(frame[:6]))
	// Output:
	// 00070200001491
	// authSuplinitFailure
	// ulp: message.msSUPLEND: bit 48: truncated
}
