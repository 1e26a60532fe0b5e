%% A SET that shares no code with the server: Erlang/OTP's TLS, HMAC and codecs.
%% The test puts a first line and the include of lpp.hrl before this text.
%% It prints its UDP port, answers one SUPL INIT, and prints each message's name.

main([UlpDir, LppDir, Port, CaFile]) ->
    ok = code:add_paths([UlpDir, LppDir]),
    {ok, _} = application:ensure_all_started(ssl),
    {ok, Udp} = gen_udp:open(0, [binary, {active, false}, {ip, {127, 0, 0, 1}}]),
    {ok, UdpPort} = inet:port(Udp),
    io:format("~b~n", [UdpPort]),
    {ok, {_, _, Init}} = gen_udp:recv(Udp, 0, 60000),
    {ok, #{sessionID := Theirs, message := {msSUPLINIT, Body}}} = ulp:decode('ULP-PDU', Init),
    #{notification := #{'ver2-Notification-extension' := #{emergencyCallLocation := _}},
      'ver2-SUPL-INIT-extension' := #{'e-SLPAddress' := {fqdn, Name}}} = Body,
    <<Ver:8/binary, _/binary>> = crypto:mac(hmac, sha256, Name, Init),
    {ok, Tls} = ssl:connect({127, 0, 0, 1}, list_to_integer(Port),
        [binary, {active, false}, {verify, verify_peer}, {cacertfile, CaFile}, {server_name_indication, Name}]),
    Imsi = <<16#00, 16#01, 16#01, 16#21, 16#43, 16#65, 16#87, 16#F9>>,
    Id = Theirs#{setSessionID => #{sessionId => 1, setId => {imsi, Imsi}}},
    send(Tls, Id, {msSUPLPOSINIT, pos_init(Ver)}),
    serve(Tls, Id).

pos_init(Ver) ->
    #{sETCapabilities => #{
          posTechnology => #{agpsSETassisted => false, agpsSETBased => true, autonomousGPS => false,
                             aflt => false, ecid => false, eotd => false, otdoa => false},
          prefMethod => agpsSETBasedPreferred,
          posProtocol => #{tia801 => false, rrlp => false, rrc => false, 'ver2-PosProtocol-extension' => #{lpp => true}}},
      locationId => #{cellInfo => {gsmCell, #{refMCC => 1, refMNC => 1, refLAC => 2, refCI => 3}}, status => current},
      ver => Ver}.

serve(Tls, Id) ->
    {ok, <<Length:16>>} = ssl:recv(Tls, 2, 60000),
    {ok, Rest} = ssl:recv(Tls, Length - 2, 60000),
    {ok, #{sessionID := Id, message := Message}} = ulp:decode('ULP-PDU', <<Length:16, Rest/binary>>),
    case Message of
        {msSUPLEND, End} ->
            io:format("end ~p~n", [maps:get(statusCode, End, ok)]);
        {msSUPLPOS, #{posPayLoad := {'ver2-PosPayLoad-extension', #{lPPPayload := Payloads}}}} ->
            [answer(Tls, Id, Payload) || Payload <- Payloads],
            serve(Tls, Id)
    end.

answer(Tls, Id, Payload) ->
    {ok, #'LPP-Message'{transactionID = Transaction, 'lpp-MessageBody' = {c1, {Kind, _}}}} = lpp:decode('LPP-Message', Payload),
    io:format("~p~n", [Kind]),
    case reply(Kind) of
        none -> ok;
        Body ->
            {ok, Reply} = lpp:encode('LPP-Message',
                #'LPP-Message'{transactionID = Transaction, endTransaction = true, 'lpp-MessageBody' = {c1, Body}}),
            send(Tls, Id, {msSUPLPOS, #{posPayLoad => {'ver2-PosPayLoad-extension', #{lPPPayload => [Reply]}}}})
    end.

reply(requestCapabilities) ->
    Gps = #'GNSS-SupportElement'{
        'gnss-ID' = #'GNSS-ID'{'gnss-id' = gps}, 'agnss-Modes' = #'PositioningModes'{posModes = ['ue-based']},
        'gnss-Signals' = #'GNSS-SignalIDs'{'gnss-SignalIDs' = <<128>>}, 'adr-Support' = false, velocityMeasurementSupport = false},
    Ies = #'ProvideCapabilities-r9-IEs'{'a-gnss-ProvideCapabilities' = #'A-GNSS-ProvideCapabilities'{'gnss-SupportList' = [Gps]}},
    {provideCapabilities, #'ProvideCapabilities'{criticalExtensions = {c1, {'provideCapabilities-r9', Ies}}}};
reply(requestLocationInformation) ->
    %% 22.9519 degrees south, 43.2105 degrees west.
    Circle = #'Ellipsoid-PointWithUncertaintyCircle'{
        latitudeSign = south, degreesLatitude = 2139272, degreesLongitude = -2013756, uncertainty = 5},
    Ies = #'ProvideLocationInformation-r9-IEs'{commonIEsProvideLocationInformation =
        #'CommonIEsProvideLocationInformation'{locationEstimate = {ellipsoidPointWithUncertaintyCircle, Circle}}},
    {provideLocationInformation, #'ProvideLocationInformation'{criticalExtensions = {c1, {'provideLocationInformation-r9', Ies}}}};
reply(_) ->
    none.

send(Tls, Id, Message) ->
    Version = #{maj => 2, min => 0, servind => 0},
    {ok, <<_:16, Rest/binary>>} = ulp:encode('ULP-PDU', #{length => 0, version => Version, sessionID => Id, message => Message}),
    ok = ssl:send(Tls, <<(byte_size(Rest) + 2):16, Rest/binary>>).
