-- Arguments: how many answers to stop at (0: none), then one of
--   get <path> <file with a line for each browser: id, a header's name and value, and the right answer, between tabs>
--   login <group> <first number> <names> <password> <the statuses allowed, between commas>
local threads = {}
function setup(thread) table.insert(threads, thread) end

answered, busy, wrong, example, sent = 0, 0, 0, "", 0
local limit, build, is_right

local function browse(path, file)
  local requests, answers = {}, {}
  for line in io.lines(file) do
    local id, header, credential, answer = line:match("^(.-)\t(.-)\t(.-)\t(.*)$")
    table.insert(requests, wrk.format("GET", path, { ["X-Browser"] = id, [header] = credential }))
    answers[path == "/open" and '{"ok":true}' or answer] = true
  end
  build = function() return requests[sent % #requests + 1] end
  is_right = function(status, body) return status == 200 and answers[body] end
end

local function log_in(group, first, names, password, statuses)
  build = function()
    local number = first + sent
    local address = string.format("198.18.%d.%d", math.floor(number / 256) % 256, number % 256)
    local body = string.format('{"email":"%s-%d@example.test","password":"%s"}', group, number % names + 1, password)
    return wrk.format("POST", "/login", { ["Content-Type"] = "application/json", ["X-Forwarded-For"] = address }, body)
  end
  is_right = function(status) return statuses:find(status, 1, true) end
end

function init(args)
  limit = tonumber(args[1])
  if args[2] == "get" then browse(args[3], args[4])
  else log_in(args[3], tonumber(args[4]), tonumber(args[5]), args[6], args[7]) end
end

function request()
  sent = sent + 1
  return build()
end

function response(status, _, body)
  answered = answered + 1
  if status == 503 then busy = busy + 1 end
  if not is_right(status, body) then
    wrong = wrong + 1
    example = status .. " " .. (body or ""):gsub("%s+", " ")
  end
  if answered == limit then
    -- wrk itself would sleep until its time is up, so the harness interrupts it.
    print("REACHED")
    io.stdout:flush()
    wrk.thread:stop()
  end
end

function done(summary, latency)
  local thread, errors = threads[1], summary.errors
  print(string.format(
    'RESULT {"answered":%d,"sent":%d,"busy":%d,"wrong":%d,"broken":%d,"seconds":%f,"p50":%f,"p99":%f}',
    thread:get("answered"), thread:get("sent"), thread:get("busy"), thread:get("wrong"),
    errors.connect + errors.read + errors.write + errors.timeout,
    summary.duration / 1e6, latency:percentile(50) / 1000, latency:percentile(99) / 1000))
  print("EXAMPLE " .. thread:get("example"))
end
