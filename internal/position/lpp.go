package position

import (
	"fmt"
	"slices"
	"sync"

	"github.com/eslp/eslp/asn1per"
	"github.com/eslp/eslp/internal/gnss/assist"
	"github.com/eslp/eslp/lpp"
	"github.com/eslp/eslp/slp"
)

// The LPP exchange, with our transactions:
//
//	opening --requestCapabilities--> askingCapabilities
//	   |                                 | provideCapabilities, error or abort
//	   | capabilities in POS INIT        v
//	   +--requestLocationInformation--> locating --answer--> finished
//	                                     ^   | another mode, or another epoch
//	                                     +---+
//
// The handset may ask for assistance in any state.
type lppState uint8

const (
	opening lppState = iota
	askingCapabilities
	readyToLocate
	locating
	finished
)

// maxMessages ends an exchange with a handset that never stops talking.
const maxMessages = 64

type lppExchange struct {
	planner
	state lppState
	// transaction is the number of our latest one.
	transaction uint8
	abilities   abilities
	// readable is the assistance that the handset can use; nil if it has not said.
	readable *assist.Request
	// gotPosition says whether the open request has brought one yet.
	gotPosition bool

	received, assistanceRequests int
	seen                         []messageKey
	// out is the reply being put together; err is the first failure in that.
	out [][]byte
	err error
}

// messageKey tells a repeated message from a new one. The sequence number alone
// would not do: some handsets never advance it.
type messageKey struct {
	sequence    uint8
	transaction lpp.TransactionID
	ends        bool
	isReport    bool
}

var lppMessages = sync.Pool{New: func() any { return new(lpp.Message) }}

func newLPPExchange(plan planner, setup slp.Setup) *lppExchange {
	x := &lppExchange{planner: plan}
	if protocols := setup.Capabilities.PosProtocol.Ver2PosProtocolExtension; protocols != nil {
		x.abilities.lppe = protocols.Lppe.Or(false)
	}
	return x
}

func (x *lppExchange) step(payloads [][]byte) (slp.Turn, error) {
	m := lppMessages.Get().(*lpp.Message)
	defer lppMessages.Put(m)
	for _, payload := range payloads {
		if err := m.UnmarshalPER(payload); err != nil {
			return slp.Turn{}, fmt.Errorf("position: %w", err)
		}
		if x.received++; x.received > maxMessages {
			x.state = finished
		} else if x.acknowledge(m) {
			x.handle(m)
		}
	}
	switch x.state {
	case opening:
		x.state = askingCapabilities
		x.send(x.begin(capabilitiesRequest))
	case readyToLocate:
		x.state, x.gotPosition = locating, false
		x.requestLocation()
	}
	turn := slp.Turn{Send: x.out, Done: x.state == finished}
	x.out = nil
	return turn, x.err
}

// acknowledge answers a request for acknowledgement, and reports whether m is
// one to act on: it has a body, and is no repeat.
func (x *lppExchange) acknowledge(m *lpp.Message) bool {
	sequence, numbered := m.SequenceNumber.Get()
	if numbered && m.Acknowledgement != nil && m.Acknowledgement.AckRequested {
		x.send(&lpp.Message{Acknowledgement: &lpp.Acknowledgement{AckIndicator: asn1per.Some(sequence)}})
	}
	if !numbered || m.Body == nil {
		return m.Body != nil
	}
	key := messageKey{sequence: sequence, ends: m.EndTransaction, isReport: m.ProvideLocationInformation() != nil}
	if m.TransactionID != nil {
		key.transaction = *m.TransactionID
	}
	if slices.Contains(x.seen, key) {
		return false
	}
	x.seen = append(x.seen, key)
	return true
}

func (x *lppExchange) handle(m *lpp.Message) {
	switch {
	case m.ProvideCapabilities() != nil:
		x.onCapabilities(m.ProvideCapabilities())
	case m.RequestAssistanceData() != nil:
		x.onAssistanceRequest(m.TransactionID, m.RequestAssistanceData())
	case m.ProvideLocationInformation() != nil:
		x.onReport(m, m.ProvideLocationInformation())
	case m.IsError() || m.IsAbort():
		x.onRefusal(m)
	default:
		x.send(answer(m.TransactionID, wrongMessage))
	}
}

func (x *lppExchange) onCapabilities(c *lpp.ProvideCapabilitiesR9IEs) {
	x.learn(c)
	if x.state <= askingCapabilities {
		x.state = readyToLocate
	}
}

func (x *lppExchange) onReport(m *lpp.Message, report *lpp.ProvideLocationInformationR9IEs) {
	gotPosition, gotRadio := x.takeReport(report)
	x.gotPosition = x.gotPosition || gotPosition
	switch {
	case x.state == finished || isSegment(report):
	case gotPosition && x.satisfied():
		x.state = finished
	case x.state == opening:
	case !gotPosition && !gotRadio && !x.isOurs(m):
		x.state = finished // a client that came only for assistance says goodbye so
	case x.state == locating && isComplete(m, report) && (gotPosition || x.isOurs(m)):
		x.conclude()
	case x.state == locating && x.isOurs(m) && (!gotPosition || isEarlyFix(report)) && len(x.out) == 0:
		// The satellites need longer than a handset waits for an answer to this.
		x.send(&lpp.Message{Acknowledgement: &lpp.Acknowledgement{AckIndicator: m.SequenceNumber}})
	}
}

func isEarlyFix(report *lpp.ProvideLocationInformationR9IEs) bool {
	common := report.CommonIEsProvideLocationInformation
	return common != nil && common.EarlyFixReportR12.Present
}

// onRefusal handles an Error or an Abort. One for assistance that the handset
// asked for leaves our own request open.
func (x *lppExchange) onRefusal(m *lpp.Message) {
	switch {
	case !x.isOurs(m):
	case x.state == askingCapabilities:
		x.state = readyToLocate // ULP's capabilities will have to do
	case x.state == locating && m.IsError() && x.abilities.dropExtensions():
		x.state = readyToLocate
	case x.state == locating:
		x.state = finished
	}
}

func (x *lppExchange) conclude() {
	if x.state = finished; x.again(x.gotPosition) {
		x.state = readyToLocate
	}
}

// isOurs reports whether m belongs to our open transaction, or to none.
func (x *lppExchange) isOurs(m *lpp.Message) bool {
	id := m.TransactionID
	return id == nil || *id == lpp.TransactionID{Initiator: lpp.InitiatorLocationServer, TransactionNumber: x.transaction}
}

func isSegment(report *lpp.ProvideLocationInformationR9IEs) bool {
	common := report.CommonIEsProvideLocationInformation
	return common != nil && common.SegmentationInfoR14 == asn1per.Some(lpp.SegmentationInfoR14MoreMessagesOnTheWay)
}

// isComplete reports whether nothing will follow a report. Some handsets forget
// to end the transaction when they fail.
func isComplete(m *lpp.Message, report *lpp.ProvideLocationInformationR9IEs) bool {
	common := report.CommonIEsProvideLocationInformation
	return m.EndTransaction || common != nil && common.LocationError != nil && !isEarlyFix(report)
}

// begin returns the first message of a new transaction of ours.
func (x *lppExchange) begin(body *lpp.MessageBody) *lpp.Message {
	x.transaction++
	return &lpp.Message{TransactionID: &lpp.TransactionID{Initiator: lpp.InitiatorLocationServer, TransactionNumber: x.transaction}, Body: body}
}

// answer returns the message that ends a transaction.
func answer(id *lpp.TransactionID, body *lpp.MessageBody) *lpp.Message {
	return &lpp.Message{TransactionID: id, EndTransaction: true, Body: body}
}

func (x *lppExchange) send(m *lpp.Message) {
	payload, err := m.AppendPER(nil)
	if err != nil {
		x.err = fmt.Errorf("position: %w", err)
		return
	}
	x.out = append(x.out, payload)
}

var wrongMessage = &lpp.MessageBody{C1: &lpp.MessageBodyC1{Error: &lpp.Error{ErrorR9: &lpp.ErrorR9IEs{
	CommonIEsError: &lpp.CommonIEsError{ErrorCause: lpp.CommonIEsErrorErrorCauseIncorrectDataValue},
}}}}
