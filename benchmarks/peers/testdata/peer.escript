#!/usr/bin/env escript
%% Times Erlang/OTP's codecs. The arguments are the folders that hold them.
%% Each input line is "decode|encode PROTO ROUNDS HEX...", and is answered with
%% the nanoseconds that so many rounds over the PDUs took, or with "unsupported".
-mode(compile).

main(Dirs) ->
    ok = code:add_pathsa(Dirs),
    ok = io:setopts([binary]),
    serve().

serve() ->
    case io:get_line("") of
        eof -> ok;
        Line ->
            [Op, Proto, Rounds | Hex] = binary:split(Line, [<<" ">>, <<"\n">>], [global, trim_all]),
            Module = binary_to_atom(Proto),
            PDUs = [binary:decode_hex(H) || H <- Hex],
            %% A heap with room spares the peer most of its garbage collections.
            {_, Ref} = spawn_opt(fun() -> exit({took, time(Op, Module, binary_to_integer(Rounds), PDUs)}) end,
                                 [monitor, {min_heap_size, 32768}]),
            receive
                {'DOWN', Ref, _, _, {took, Nanoseconds}} -> io:format("~b~n", [Nanoseconds]);
                {'DOWN', Ref, _, _, _} -> io:format("unsupported~n")
            end,
            serve()
    end.

time(<<"decode">>, Module, Rounds, PDUs) ->
    time_calls(fun Module:decode/2, root(Module), Rounds, PDUs);
time(<<"encode">>, Module, Rounds, PDUs) ->
    Values = [element(2, {ok, _} = Module:decode(root(Module), PDU)) || PDU <- PDUs],
    time_calls(fun Module:encode/2, root(Module), Rounds, Values).

time_calls(Call, Type, Rounds, Inputs) ->
    Start = erlang:monotonic_time(nanosecond),
    repeat(Call, Type, Rounds, Inputs, []),
    erlang:monotonic_time(nanosecond) - Start.

repeat(_, _, 0, _, []) -> ok;
repeat(Call, Type, Rounds, All, []) -> repeat(Call, Type, Rounds - 1, All, All);
repeat(Call, Type, Rounds, All, [Input | Rest]) ->
    {ok, _} = Call(Type, Input),
    repeat(Call, Type, Rounds, All, Rest).

root(ulp) -> 'ULP-PDU';
root(lpp) -> 'LPP-Message';
root(rrlp) -> 'PDU'.
