function [folder, cleanup] = scratch_folder()
% A new folder, which is removed with its files when `cleanup` is cleared.
    folder = tempname();
    [made, message] = mkdir(folder);
    if ~made
        error('weft:failed', 'cannot make %s: %s', folder, message);
    end
    cleanup = onCleanup(@() remove(folder));
end

function remove(folder)
    entries = dir(folder);
    for entry = entries(~[entries.isdir])'
        delete(fullfile(folder, entry.name));
    end
    rmdir(folder);
end
