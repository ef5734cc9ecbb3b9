function [runs, means] = weft_sweep(model, varargin)
% WEFT_SWEEP  Run a CD++ model over seeds and macro values with Weft.
%   [RUNS, MEANS] = WEFT_SWEEP(MODEL, NAME, VALUE, ...) takes these options:
%
%     'seeds'    a vector of seeds, or N for 1:N
%     'define'   a struct with each macro's values, as a vector or a cell array
%     'measure'  'cells:VALUE[:SPACE]' or 'port:NAME', or a cell array of these
%     'ranks'    how many MPI ranks share the runs
%
%   and any other of 'weft sweep', such as 'until'. RUNS is a struct of columns, with a row for each run: the
%   macros, seed, status, digest, end_time_ms, the measures and error. The seed varies fastest. MEANS has the
%   means and their 95% intervals in the same form. A run that fails has NaN for its measures, with a warning.
%
%   See also WEFT_RUN.
    [own, words] = split_options(varargin, struct('ranks', 1, 'define', struct()));
    [folder, cleanup] = scratch_folder(); %#ok<ASGLU> the folder lasts as long as cleanup does
    runs_file = fullfile(folder, 'runs.csv');
    means_file = fullfile(folder, 'means.csv');
    words = [{'sweep', '--model', char(model), '--quiet'}, words, {'--output', runs_file, '--means', means_file}];
    macros = fieldnames(own.define);
    for i = 1:numel(macros)
        words = [words, {'--define', [macros{i} '=' value_text(own.define.(macros{i}))]}];
    end

    [status, printed] = call_weft(words, own.ranks);
    if status == 1 && ~isempty(strfind(printed, 'runs failed'))
        status = 0;
        printed = regexprep(printed, 'their rows in .* say why', 'the column error says why');
    end
    report(status, printed);
    runs = read_columns(runs_file, {'status', 'digest', 'error'});
    means = read_columns(means_file, {'measure'});
end

% A CSV file as a struct of columns. Each is numbers, unless it is named in `texts` or has anything else in it.
function columns = read_columns(file, texts)
    [fields, ends] = csv_fields(fileread(file));
    fields = reshape(fields, find(ends, 1), [])';
    columns = struct();
    for i = 1:size(fields, 2)
        column = fields(2:end, i);
        numbers = str2double(strrep(column, ',', ';')); % str2double would take 1,5 for 15
        if ~any(strcmp(fields{1, i}, texts)) && all(~isnan(numbers) | strcmp(column, 'NA'))
            numbers(strcmp(column, 'NA')) = NaN;
            column = numbers;
        end
        name = field_name(fields{1, i});
        while isfield(columns, name)
            name = [name '_'];
        end
        columns.(name) = column;
    end
end

% Every field in order, and whether each ends its row.
function [fields, ends] = csv_fields(text)
    breaks = find((text == ',' | text == char(10)) & mod(cumsum(text == '"'), 2) == 0);
    ends = text(breaks) == char(10);
    lengths = diff([0, breaks]) - 1;
    text(breaks) = [];
    fields = mat2cell(text, 1, lengths);
    for i = find(strncmp(fields, '"', 1))
        fields{i} = regexprep(fields{i}(2:end - 1), {'""', '^''(?=[-=+@])'}, {'"', ''});
    end
    fields(lengths == 0) = {''};
end
