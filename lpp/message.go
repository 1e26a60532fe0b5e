package lpp

// alternatives returns the kinds of body, of which at most one is set.
func (m *Message) alternatives() MessageBodyC1 {
	if m.Body == nil || m.Body.C1 == nil {
		return MessageBodyC1{}
	}
	return *m.Body.C1
}

// RequestCapabilities returns the content of m, or nil if m is of another kind.
func (m *Message) RequestCapabilities() *RequestCapabilitiesR9IEs {
	if b := m.alternatives().RequestCapabilities; b != nil && b.CriticalExtensions.C1 != nil {
		return b.CriticalExtensions.C1.RequestCapabilitiesR9
	}
	return nil
}

// Body returns the message body that holds v.
func (v *RequestCapabilitiesR9IEs) Body() *MessageBody {
	var b RequestCapabilities
	b.CriticalExtensions.C1 = &RequestCapabilitiesCriticalExtensionsC1{RequestCapabilitiesR9: v}
	return &MessageBody{C1: &MessageBodyC1{RequestCapabilities: &b}}
}

// ProvideCapabilities returns the content of m, or nil if m is of another kind.
func (m *Message) ProvideCapabilities() *ProvideCapabilitiesR9IEs {
	if b := m.alternatives().ProvideCapabilities; b != nil && b.CriticalExtensions.C1 != nil {
		return b.CriticalExtensions.C1.ProvideCapabilitiesR9
	}
	return nil
}

// Body returns the message body that holds v.
func (v *ProvideCapabilitiesR9IEs) Body() *MessageBody {
	var b ProvideCapabilities
	b.CriticalExtensions.C1 = &ProvideCapabilitiesCriticalExtensionsC1{ProvideCapabilitiesR9: v}
	return &MessageBody{C1: &MessageBodyC1{ProvideCapabilities: &b}}
}

// RequestAssistanceData returns the content of m, or nil if m is of another kind.
func (m *Message) RequestAssistanceData() *RequestAssistanceDataR9IEs {
	if b := m.alternatives().RequestAssistanceData; b != nil && b.CriticalExtensions.C1 != nil {
		return b.CriticalExtensions.C1.RequestAssistanceDataR9
	}
	return nil
}

// Body returns the message body that holds v.
func (v *RequestAssistanceDataR9IEs) Body() *MessageBody {
	var b RequestAssistanceData
	b.CriticalExtensions.C1 = &RequestAssistanceDataCriticalExtensionsC1{RequestAssistanceDataR9: v}
	return &MessageBody{C1: &MessageBodyC1{RequestAssistanceData: &b}}
}

// ProvideAssistanceData returns the content of m, or nil if m is of another kind.
func (m *Message) ProvideAssistanceData() *ProvideAssistanceDataR9IEs {
	if b := m.alternatives().ProvideAssistanceData; b != nil && b.CriticalExtensions.C1 != nil {
		return b.CriticalExtensions.C1.ProvideAssistanceDataR9
	}
	return nil
}

// Body returns the message body that holds v.
func (v *ProvideAssistanceDataR9IEs) Body() *MessageBody {
	var b ProvideAssistanceData
	b.CriticalExtensions.C1 = &ProvideAssistanceDataCriticalExtensionsC1{ProvideAssistanceDataR9: v}
	return &MessageBody{C1: &MessageBodyC1{ProvideAssistanceData: &b}}
}

// RequestLocationInformation returns the content of m, or nil if m is of another kind.
func (m *Message) RequestLocationInformation() *RequestLocationInformationR9IEs {
	if b := m.alternatives().RequestLocationInformation; b != nil && b.CriticalExtensions.C1 != nil {
		return b.CriticalExtensions.C1.RequestLocationInformationR9
	}
	return nil
}

// Body returns the message body that holds v.
func (v *RequestLocationInformationR9IEs) Body() *MessageBody {
	var b RequestLocationInformation
	b.CriticalExtensions.C1 = &RequestLocationInformationCriticalExtensionsC1{RequestLocationInformationR9: v}
	return &MessageBody{C1: &MessageBodyC1{RequestLocationInformation: &b}}
}

// ProvideLocationInformation returns the content of m, or nil if m is of another kind.
func (m *Message) ProvideLocationInformation() *ProvideLocationInformationR9IEs {
	if b := m.alternatives().ProvideLocationInformation; b != nil && b.CriticalExtensions.C1 != nil {
		return b.CriticalExtensions.C1.ProvideLocationInformationR9
	}
	return nil
}

// Body returns the message body that holds v.
func (v *ProvideLocationInformationR9IEs) Body() *MessageBody {
	var b ProvideLocationInformation
	b.CriticalExtensions.C1 = &ProvideLocationInformationCriticalExtensionsC1{ProvideLocationInformationR9: v}
	return &MessageBody{C1: &MessageBodyC1{ProvideLocationInformation: &b}}
}

// IsAbort reports whether m is an Abort message.
func (m *Message) IsAbort() bool { return m.alternatives().Abort != nil }

// IsError reports whether m is an Error message.
func (m *Message) IsError() bool { return m.alternatives().Error != nil }
