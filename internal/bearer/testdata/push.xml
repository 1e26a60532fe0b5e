<?xml version="1.0" encoding="UTF-8"?>
<!-- An IMS core that challenges a SIP push, and checks it and its credentials. -->
<scenario name="SUPL INIT by SIP push">
  <recv request="MESSAGE"/>
  <send><![CDATA[

      SIP/2.0 401 Unauthorized
      [last_Via:]
      [last_From:]
      [last_To:];tag=1
      [last_Call-ID:]
      [last_CSeq:]
      WWW-Authenticate: Digest realm="ims.example.net", nonce="47ebe028cda119c35d4877b383027d28", algorithm=MD5
      Content-Length: 0

  ]]></send>
  <recv request="MESSAGE">
    <action>
      <ereg search_in="msg" regexp="^MESSAGE sip:\+15551230001@ims\.example\.net;user=phone SIP/2\.0" check_it="true" assign_to="line"/>
      <ereg search_in="hdr" header="Via:" regexp="SIP/2\.0/(UDP|TCP) 127\.0\.0\.1:[1-9]" check_it="true" assign_to="via"/>
      <ereg search_in="hdr" header="Content-Type:" regexp="^ *application/vnd\.omaloc-supl-init$" check_it="true" assign_to="type"/>
      <ereg search_in="hdr" header="Accept-Contact:" regexp="\+g\.oma\.pusheventapp=.ulp\.ua." check_it="true" assign_to="application"/>
      <verifyauth assign_to="authentic" username="eslp" password="secret"/>
    </action>
  </recv>
  <send condexec="authentic"><![CDATA[

      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=2
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

  ]]></send>
  <Reference variables="line,via,type,application"/>
</scenario>
