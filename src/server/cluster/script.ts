// Each operation on the directory is one run of this script, so no process sees half of one.
// Under the prefix:
//
//   process:<id>   hash    url, secret
//   leases         zset    process → when it counts as dead
//   loads          zset    process → players and rooms, for those that take new rooms
//   rooms:<id>     set     the names of a process's rooms
//   room:<name>    hash    process, info, code, labels, maxPlayers
//   codes          hash    code → name
//   open:<label>   zset    name → places taken. The empty label is one that every room has
//   listed:<label> zset    name, in order
//   settlesAt      string  until then, live processes may not have entered their rooms. It expires
//                          when no process has reached Redis for half a lease, and so before any lease does

export const SCRIPT = `
local prefix, operation, self = KEYS[1], ARGV[1], ARGV[2]
local given = cjson.decode(ARGV[3])
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function run(command, key, ...) return redis.call(command, prefix .. key, ...) end
local function isSettled() return now >= (tonumber(run('GET', 'settlesAt')) or math.huge) end
local function ownerOf(name) return run('HGET', 'room:' .. name, 'process') end

local function placeOf(name, process)
  if not process then return {name} end
  return {name, unpack(run('HMGET', 'process:' .. process, 'url', 'secret'))}
end

local function remove(name)
  local process, code, labels = unpack(run('HMGET', 'room:' .. name, 'process', 'code', 'labels'))
  if not process then return end
  for _, label in ipairs(cjson.decode(labels)) do
    run('ZREM', 'open:' .. label, name)
    run('ZREM', 'listed:' .. label, name)
  end
  if run('HGET', 'codes', code) == name then run('HDEL', 'codes', code) end
  run('SREM', 'rooms:' .. process, name)
  run('DEL', 'room:' .. name)
end

local function put(room)
  local name = room.name
  remove(name)
  run('HSET', 'room:' .. name, 'process', self, 'info', room.info, 'code', room.code,
    'labels', cjson.encode(room.labels), 'maxPlayers', room.maxPlayers)
  run('SADD', 'rooms:' .. self, name)
  if room.code ~= '' then run('HSETNX', 'codes', room.code, name) end
  for _, label in ipairs(room.labels) do
    if room.isOpen then run('ZADD', 'open:' .. label, room.taken, name) end
    if room.isListed then run('ZADD', 'listed:' .. label, 0, name) end
  end
end

local function removeRoomsOf(process, except)
  local isKept = {}
  for _, name in ipairs(except or {}) do isKept[name] = true end
  for _, name in ipairs(run('SMEMBERS', 'rooms:' .. process)) do
    if not isKept[name] then remove(name) end
  end
end

local function removeProcess(process)
  removeRoomsOf(process)
  run('DEL', 'process:' .. process)
  run('ZREM', 'leases', process)
  run('ZREM', 'loads', process)
end

-- Goes through the smallest index of these labels, and visits the rooms that are in them all.
local function scan(index, labels, readPage, visit)
  table.sort(labels, function(a, b) return run('ZCARD', index .. a) < run('ZCARD', index .. b) end)
  for offset = 0, math.huge, 50 do
    local names = readPage(index .. labels[1], offset)
    if #names == 0 then return end
    for _, name in ipairs(names) do
      local hasAll = true
      for at = 2, #labels do hasAll = hasAll and run('ZSCORE', index .. labels[at], name) end
      if hasAll and visit(name) then return name end
    end
  end
end

-- Counts the player in at once, so that those who ask in the same instant fill rooms one by one.
local function match(wanted)
  local name = scan('open:', wanted.labels, function(key, offset)
    return run('ZREVRANGE', key, offset, offset + 49)
  end, function() return true end) or run('ZREVRANGE', 'open:' .. wanted.exact, 0, 0)[1]
  if not name then return end
  local own, most = unpack(run('HMGET', 'room:' .. name, 'labels', 'maxPlayers'))
  for _, label in ipairs(cjson.decode(own)) do
    local taken = run('ZINCRBY', 'open:' .. label, 1, name)
    if tonumber(taken) >= tonumber(most) then run('ZREM', 'open:' .. label, name) end
  end
  return name
end

local operations = {}

function operations.find()
  local name = given.name
  if given.code then name = run('HGET', 'codes', given.code) end
  if given.match then name = match(given.match) end
  local owner = name and ownerOf(name)
  if owner then return placeOf(name, owner) end
  if (given.name or given.code) and not isSettled() then return end
  if given.isLookUp then return {''} end
  local least = run('ZRANGE', 'loads', 0, 0)[1]
  if least then run('ZINCRBY', 'loads', 1, least) end
  return placeOf('', least)
end

function operations.claim()
  local room = given.room
  if not run('ZSCORE', 'leases', self) then return end
  local rival = given.match and match(given.match)
  if rival then return placeOf(rival, ownerOf(rival)) end
  local owner = ownerOf(room.name)
  if owner and owner ~= self then return placeOf(room.name, owner) end
  if not owner and not given.isNameRandom and not isSettled() then return end
  if run('HEXISTS', 'codes', room.code) == 1 then return end
  put(room)
  return {}
end

-- Returns the names that another process has by now.
function operations.write()
  local lost = {}
  if not run('ZSCORE', 'leases', self) then return lost end
  for _, name in ipairs(given.removed) do
    if ownerOf(name) == self then remove(name) end
  end
  for _, room in ipairs(given.rooms) do
    if (ownerOf(room.name) or self) == self then put(room) else table.insert(lost, room.name) end
  end
  return lost
end

-- Returns 1 if the directory still had this process.
function operations.renew()
  local wasKnown = run('ZSCORE', 'leases', self)
  -- A name that it still holds must not be free for even a moment.
  if given.isAfresh then removeRoomsOf(self, given.held) end
  run('SET', 'settlesAt', now + given.leaseMs, 'NX')
  run('PEXPIRE', 'settlesAt', math.ceil(given.leaseMs / 2))
  run('HSET', 'process:' .. self, 'url', given.url, 'secret', given.secret)
  run('ZADD', 'leases', now + given.leaseMs, self)
  if given.load then run('ZADD', 'loads', given.load, self) else run('ZREM', 'loads', self) end
  if isSettled() then
    for _, dead in ipairs(run('ZRANGEBYSCORE', 'leases', 0, now)) do removeProcess(dead) end
  end
  return wasKnown and 1 or 0
end

function operations.leave() removeProcess(self) end

function operations.get() return run('HGET', 'room:' .. given.name, 'info') end

function operations.list()
  local found = {}
  scan('listed:', given.labels, function(key, offset)
    return run('ZRANGEBYLEX', key, '(' .. given.after, '+', 'LIMIT', offset, 50)
  end, function(name)
    table.insert(found, run('HGET', 'room:' .. name, 'info'))
    return #found >= given.limit
  end)
  return found
end

return operations[operation]()
`;
