function report(status, printed)
% Turns what the command printed into an error if it failed, and else into a warning.
    printed = strtrim(printed);
    if status == 2
        error('weft:usage', '%s', printed);
    elseif status == 127
        error('weft:missing', '%s\nPut weft on the path, or name it with setenv(''WEFT'', ...).', printed);
    elseif status ~= 0
        error('weft:failed', '%s (exit status %d)', printed, status);
    elseif ~isempty(printed)
        warning('weft:model', '%s', printed);
    end
end
