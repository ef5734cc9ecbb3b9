function [own, words] = split_options(pairs, own)
% Takes the options that are fields of `own` into it, and turns the rest into the command's words.
    if mod(numel(pairs), 2) ~= 0
        error('weft:usage', 'options come in pairs, of a name and a value');
    end
    words = {};
    for i = 1:2:numel(pairs)
        if ~ischar(pairs{i}) && ~isstring(pairs{i})
            error('weft:usage', 'argument %d must be the name of an option', i + 1);
        end
        name = lower(char(pairs{i}));
        values = pairs{i + 1};
        if any(strcmp(name, {'stats', 'out', 'output', 'means', 'number_format', 'number-format'}))
            error('weft:usage', 'the option %s is not needed: what it would write is returned', name);
        elseif isfield(own, name)
            own.(name) = values;
            continue
        elseif islogical(values) && isscalar(values)
            switches = {'off', 'on'};
            values = switches(1 + values);
        elseif ~iscell(values)
            values = {values};
        end
        for j = 1:numel(values)
            words = [words, {['--' strrep(name, '_', '-') '=' value_text(values{j})]}];
        end
    end
    if ~isstruct(own.define) || ~isscalar(own.define)
        error('weft:usage', 'define must be one struct; give it a cell array as struct(''NAME'', {{...}})');
    end
end
