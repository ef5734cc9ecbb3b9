function text = value_text(value)
% A value as the command takes it, with every digit that matters. Several are joined by commas.
    if ischar(value) || (isstring(value) && isscalar(value))
        text = char(value);
    elseif iscell(value)
        text = strjoin(cellfun(@value_text, value(:)', 'UniformOutput', false), ',');
    elseif isstring(value)
        text = value_text(cellstr(value));
    elseif ~(isnumeric(value) || islogical(value)) || ~isreal(value)
        error('weft:usage', 'a value must be text or real numbers, not a %s', class(value));
    elseif ~isscalar(value)
        text = value_text(num2cell(value));
    elseif isnan(value)
        text = '?';
    elseif isinteger(value) || (value == round(value) && abs(value) <= flintmax)
        text = sprintf('%d', value);
    else
        text = sprintf('%.15g', value);
        if str2double(text) ~= value
            text = sprintf('%.17g', value);
        end
    end
end
