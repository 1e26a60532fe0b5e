#!/usr/bin/env escript
%% Decodes each hex line of standard input and prints it encoded again.
main([Dir, Module, Type]) ->
    true = code:add_patha(Dir),
    ok = io:setopts([binary]),
    loop(list_to_atom(Module), list_to_atom(Type)).

loop(Module, Type) ->
    case io:get_line("") of
        eof -> ok;
        Line ->
            case reencode(Module, Type, binary:decode_hex(string:trim(Line))) of
                {ok, Bytes} -> io:put_chars([binary:encode_hex(Bytes), $\n]);
                Error -> io:format("~0P~n", [Error, 12])
            end,
            loop(Module, Type)
    end.

reencode(Module, Type, Bytes) ->
    case Module:decode(Type, Bytes) of
        {ok, Value} -> Module:encode(Type, Value);
        Error -> Error
    end.
