function result = weft_run(model, varargin)
% WEFT_RUN  Run a CD++ model with Weft.
%   RESULT = WEFT_RUN(MODEL, NAME, VALUE, ...) takes these options:
%
%     'until'    the last time, in milliseconds or as 'hh:mm:ss:mmm'
%     'ranks'    how many MPI ranks to use
%     'define'   a struct of macros
%     'initial'  a matrix of the cells' first values, or a struct of them by port or variable
%     'planes'   the names of ports and variables to return too
%
%   and any other of 'weft run', such as 'seed', 'events' or 'checkpoint'. RESULT has:
%
%     grid     the first space's values at the end; cell (r,c) is grid(r+1, c+1), and ? is NaN
%     planes   a struct with the same for each of 'planes'
%     outputs  the top model's outputs, as the columns time, port and value
%     digest   the hash of the result
%     stats    the statistics
%
%   See also WEFT_SWEEP.
    [own, words] = split_options(varargin, struct('ranks', 1, 'define', struct(), 'initial', [], 'planes', {{}}));
    [folder, cleanup] = scratch_folder(); %#ok<ASGLU> the folder lasts as long as cleanup does
    stats = fullfile(folder, 'stats.json');
    outputs = fullfile(folder, 'outputs.txt');
    words = [{'run', '--model', char(model), '--quiet'}, words, initial_words(own.initial, folder), ...
             {'--stats', stats, '--out', outputs, '--number-format', '1-50'}];
    macros = fieldnames(own.define);
    for i = 1:numel(macros)
        words = [words, {'--define', [macros{i} '=' value_text(own.define.(macros{i}))]}];
    end

    planes = cellstr(own.planes);
    grid_file = fullfile(folder, 'grid.npy');
    snapshots = {'--snapshot', grid_file};
    for i = 1:numel(planes)
        snapshots = [snapshots, {'--snapshot', [plane_file(folder, i) ':' planes{i}]}];
    end
    [status, printed] = call_weft([words, snapshots], own.ranks);
    if status == 2 && isempty(planes) && ~isempty(strfind(printed, 'no cell space'))
        [status, printed] = call_weft(words, own.ranks);
    end
    report(status, printed);

    result = struct('grid', [], 'planes', struct());
    if exist(grid_file, 'file')
        result.grid = read_npy(grid_file);
    end
    for i = 1:numel(planes)
        result.planes.(field_name(planes{i})) = read_npy(plane_file(folder, i));
    end
    result.outputs = read_outputs(outputs);
    result.stats = jsondecode(fileread(stats));
    result.digest = result.stats.digest;
end

function file = plane_file(folder, index)
    file = fullfile(folder, sprintf('plane%d.npy', index));
end

function words = initial_words(initial, folder)
    words = {};
    if isstruct(initial)
        planes = strcat(':', fieldnames(initial));
        values = struct2cell(initial);
    else
        planes = repmat({''}, 1, double(~isempty(initial)));
        values = {initial};
    end
    for i = 1:numel(planes)
        file = fullfile(folder, sprintf('initial%d.npy', i));
        write_npy(file, values{i});
        words = [words, {'--initial-raster', [file planes{i}]}];
    end
end

% A line is 'hh:mm:ss:mmm port value'. A tuple takes several columns of value, and shorter rows end in NaN.
function outputs = read_outputs(file)
    lines = regexp(fileread(file), '(\d+):(\d+):(\d+):(\d+) (\S+) +([^\n]+)', 'tokens');
    fields = reshape([cell(1, 0), lines{:}], 6, [])';
    outputs.time = reshape(str2double(fields(:, 1:4)), [], 4) * [3600000; 60000; 1000; 1];
    outputs.port = fields(:, 5);
    outputs.value = reshape(str2double(fields(:, 6)), [], 1);
    for row = find(strncmp(fields(:, 6), '[', 1))'
        items = str2double(strsplit(fields{row, 6}(2:end - 1), ','));
        outputs.value(:, end + 1:numel(items)) = NaN;
        outputs.value(row, 1:numel(items)) = items;
    end
end
