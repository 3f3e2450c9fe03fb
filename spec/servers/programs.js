const { execFileSync } = require('node:child_process');
const { accessSync, constants } = require('node:fs');
const { delimiter, join } = require('node:path');

function isProgram(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The path of a program on PATH or in one of `otherFolders`. Throws `advice` if there is none. */
function findProgram(name, otherFolders, advice, isWanted = () => true) {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...otherFolders];
  const paths = folders.map((folder) => join(folder, name));
  const path = paths.find((each) => isProgram(each) && isWanted(each));
  if (path === undefined) throw new Error(`The program "${name}" was not found. ${advice}`);
  return path;
}

/**
 * The `uid` and `gid` to run a server as. No server runs as root, so root borrows the account
 * that the server's package made, or else `nobody`. Anyone else stays who they are.
 */
function serverAccount(name) {
  if (process.getuid() !== 0) return {};
  const id = (flag, user) => Number(execFileSync('id', [flag, user], { stdio: 'pipe' }));
  try {
    return { uid: id('-u', name), gid: id('-g', name) };
  } catch {
    return { uid: id('-u', 'nobody'), gid: id('-g', 'nobody') };
  }
}

module.exports = { findProgram, serverAccount };
