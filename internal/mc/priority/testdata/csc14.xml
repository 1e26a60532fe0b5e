<?xml version="1.0" encoding="UTF-8"?>
<scenario name="An MCX server on CSC-14">
  <!-- Nothing is accepted without authentication, or beyond a user's emergency state. -->
  <send><![CDATA[
    PUBLISH sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 PUBLISH
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    Content-Length: [len]

  ]]></send>
  <recv response="401" auth="true"/>
  <send><![CDATA[
    PUBLISH sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 2 PUBLISH
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: presence
    [authentication]
    Content-Length: [len]

  ]]></send>
  <recv response="489"/>
  <send><![CDATA[
    PUBLISH sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 3 PUBLISH
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    [authentication]
    Content-Length: [len]

    <imminent-peril><user>sip:responder@example.org</user></imminent-peril>
  ]]></send>
  <recv response="488"/>
  <send><![CDATA[
    PUBLISH sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 4 PUBLISH
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    [authentication]
    Content-Length: [len]

    <group-state><id>sip:crew@example.org</id></group-state>
  ]]></send>
  <recv response="488"/>

  <!-- Set. -->
  <send><![CDATA[
    PUBLISH sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 5 PUBLISH
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    [authentication]
    Content-Length: [len]

    <emergency-alert><user>sip:responder@example.org</user><organisation>Fire</organisation></emergency-alert>
  ]]></send>
  <recv response="200"><action>
    <ereg regexp="SIP-ETag: .*&lt;active&gt;true" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- Subscribe, refresh, and let it expire. -->
  <send><![CDATA[
    SUBSCRIBE sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 6 SUBSCRIBE
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    Expires: 1
    [authentication]
    Content-Length: [len]

  ]]></send>
  <recv response="423"><action>
    <ereg regexp="Min-Expires: 2" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SUBSCRIBE sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 7 SUBSCRIBE
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    Expires: 600
    [authentication]
    Content-Length: [len]

  ]]></send>
  <recv response="200"><action>
    <ereg regexp="tag=([^;]*)" search_in="hdr" header="To:" check_it="true" assign_to="seen,tag"/>
  </action></recv>
  <recv request="NOTIFY"><action>
    <ereg regexp="Subscription-State: active" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="&lt;organisation&gt;Fire" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <send><![CDATA[
    SUBSCRIBE sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 8 SUBSCRIBE
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    Expires: 2
    [authentication]
    Content-Length: [len]

  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"><action>
    <ereg regexp="active;expires=[012][^0-9]" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <recv request="NOTIFY"><action>
    <ereg regexp="terminated;reason=timeout" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <send><![CDATA[
    SUBSCRIBE sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>;tag=[$tag]
    Call-ID: [call_id]
    CSeq: 9 SUBSCRIBE
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    Expires: 600
    [authentication]
    Content-Length: [len]

  ]]></send>
  <recv response="481"/>

  <!-- Cancel, and retrieve. -->
  <send><![CDATA[
    PUBLISH sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 10 PUBLISH
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    [authentication]
    Content-Length: [len]

    <emergency-cancel><user>sip:responder@example.org</user><by>sip:dispatcher@example.org</by></emergency-cancel>
  ]]></send>
  <recv response="200"><action>
    <ereg regexp="&lt;active&gt;false" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SUBSCRIBE sip:priority-state@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:ptt@[local_ip]>;tag=[call_number]
    To: <sip:priority-state@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 11 SUBSCRIBE
    Contact: <sip:ptt@[local_ip]:[local_port]>
    Event: mc-priority-state
    Expires: 0
    [authentication]
    Content-Length: [len]

    <state-filter><user>sip:responder@example.org</user></state-filter>
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"><action>
    <ereg regexp="terminated" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="&lt;/complete&gt;&lt;/emergency-states&gt;" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <Reference variables="seen"/>
</scenario>
