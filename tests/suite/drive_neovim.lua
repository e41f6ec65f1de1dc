-- Mends m.morph by its quick fix, and prints the line that defines its last name.
local function await(what, is_done)
  assert(vim.wait(60000, is_done), "no " .. what)
end

vim.cmd.edit("m.morph")
await("error", function() return #vim.diagnostic.get(0) == 1 end)
vim.api.nvim_win_set_cursor(0, { 2, vim.diagnostic.get(0)[1].col })
vim.lsp.buf.code_action({ apply = true })
await("fix", function() return #vim.diagnostic.get(0) == 0 end)
vim.cmd.write()
vim.cmd("normal! $")
vim.lsp.buf.definition()
await("jump", function() return vim.api.nvim_buf_get_name(0):match("burn.morph$") ~= nil end)
print(vim.api.nvim_get_current_line())
