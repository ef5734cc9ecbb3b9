function [status, printed] = call_weft(words, ranks)
% Runs the command, and returns its exit status and all that it printed.
    if ~isnumeric(ranks) || ~isscalar(ranks) || ranks < 1 || ranks ~= round(ranks)
        error('weft:usage', 'ranks must be a whole number of 1 or more');
    end
    words = [{program()}, words];
    if ranks > 1
        words = [{launcher(), '-n', sprintf('%d', ranks)}, words];
    end
    quoted = cellfun(@(word) ['''' strrep(word, '''', '''\''''') ''''], words, 'UniformOutput', false);
    [status, printed] = system([strjoin(quoted, ' ') ' </dev/null 2>&1']);
end

% The one that WEFT names, or that was installed or built with these functions, or else the one on the path.
function found = program()
    found = getenv('WEFT');
    above = fileparts(fileparts(fileparts(mfilename('fullpath'))));
    candidates = {fullfile(above, 'build', 'bin', 'weft'), fullfile(fileparts(fileparts(above)), 'bin', 'weft')};
    candidates = [candidates(cellfun(@(file) exist(file, 'file') == 2, candidates)), {'weft'}];
    if isempty(found)
        found = candidates{1};
    end
end

% Debian's Octave brings Open MPI with it, which then takes the name mpiexec.
function found = launcher()
    found = getenv('MPIEXEC');
    if isempty(found)
        [missing, ~] = system('command -v mpiexec.mpich');
        names = {'mpiexec.mpich', 'mpiexec'};
        found = names{1 + (missing ~= 0)};
    end
end
